import { concat, type Resource, ref, STACK_NAME, type Template } from './cloudformation.ts';
import { TABLE_IDS } from './permissions.ts';

const PERIOD_SECONDS = 300;
const MAX_REPLICATION_LAG_SECONDS = 900;
const MAX_THROTTLE_EVENTS = 100;

// The ids that the Serverless Framework gives to what serverless.yml declares.
const APP_FUNCTION = 'AppLambdaFunction';
const SCHEDULED_FUNCTION = 'ScheduledLambdaFunction';
const SCHEDULED_LOGS = 'ScheduledLogGroup';

const LAG_METRIC = { Namespace: concat('Selvedge/', STACK_NAME), MetricName: 'ReplicationLagSeconds' };
const DOWN_METRIC = { ...LAG_METRIC, MetricName: 'BucketsDown' };

function alarm(AlarmDescription: string, metric: object): Resource {
  return {
    Type: 'AWS::CloudWatch::Alarm',
    Properties: {
      AlarmDescription,
      Period: PERIOD_SECONDS,
      ComparisonOperator: 'GreaterThanThreshold',
      AlarmActions: [ref('AlarmTopic')],
      OKActions: [ref('AlarmTopic')],
      ...metric,
    },
  };
}

function anyOf(MetricName: string, functionId: string): object {
  return {
    Namespace: 'AWS/Lambda',
    MetricName,
    Dimensions: [{ Name: 'FunctionName', Value: ref(functionId) }],
    Statistic: 'Sum',
    Threshold: 0,
    EvaluationPeriods: 1,
    TreatMissingData: 'notBreaching',
  };
}

/** Requests that DynamoDB turned away. The app waits a few out, so only a steady number of them is news. */
function throttlesOf(table: string, MetricName: string): object {
  return {
    ...anyOf(MetricName, APP_FUNCTION),
    Namespace: 'AWS/DynamoDB',
    Dimensions: [{ Name: 'TableName', Value: ref(table) }],
    Threshold: MAX_THROTTLE_EVENTS,
  };
}

/** Makes a metric of one field of the scheduled job's summary. */
function jobFilter(field: string, { Namespace, MetricName }: typeof LAG_METRIC, Unit: string): Resource {
  return {
    Type: 'AWS::Logs::MetricFilter',
    Properties: {
      LogGroupName: ref(SCHEDULED_LOGS),
      FilterPattern: `{ $.event = "scheduled" && $.${field} >= 0 }`,
      MetricTransformations: [{ MetricNamespace: Namespace, MetricName, MetricValue: `$.${field}`, Unit }],
    },
  };
}

/** Alarms on the two functions and their tables, and the topic that they notify. */
export function alarmsTemplate(): Template {
  const { items, data } = TABLE_IDS;
  return {
    Resources: {
      AlarmTopic: { Type: 'AWS::SNS::Topic', Properties: { TopicName: concat(STACK_NAME, '-alarms') } },
      AppErrorsAlarm: alarm('The app crashed or timed out.', anyOf('Errors', APP_FUNCTION)),
      // The app answers its own failures with a 5xx, which Lambda does not count among errors.
      AppFailuresAlarm: alarm('The app answered with a 5xx status.', anyOf('Url5xxCount', APP_FUNCTION)),
      AppThrottlesAlarm: alarm('Lambda turned requests away: raise its concurrency.', anyOf('Throttles', APP_FUNCTION)),
      ItemWritesAlarm: alarm('DynamoDB throttles writes of a busy class.', throttlesOf(items, 'WriteThrottleEvents')),
      ItemReadsAlarm: alarm('DynamoDB throttles reads of a busy class.', throttlesOf(items, 'ReadThrottleEvents')),
      DataWritesAlarm: alarm('DynamoDB throttles writes of a large object.', throttlesOf(data, 'WriteThrottleEvents')),
      ScheduledErrorsAlarm: alarm('The scheduled job failed.', anyOf('Errors', SCHEDULED_FUNCTION)),
      BucketsDownFilter: jobFilter('bucketsDown', DOWN_METRIC, 'Count'),
      BucketsDownAlarm: alarm('A bucket has not answered for five minutes.', {
        ...DOWN_METRIC,
        Statistic: 'Minimum',
        Threshold: 0,
        EvaluationPeriods: 1,
        TreatMissingData: 'notBreaching',
      }),
      ReplicationLagFilter: jobFilter('replicationLagSeconds', LAG_METRIC, 'Seconds'),
      ReplicationLagAlarm: alarm('A bucket is behind DynamoDB, or the scheduled job has stopped reporting.', {
        ...LAG_METRIC,
        Statistic: 'Maximum',
        Threshold: MAX_REPLICATION_LAG_SECONDS,
        EvaluationPeriods: 2,
        TreatMissingData: 'breaching',
      }),
    },
    Outputs: { AlarmTopicArn: { Description: 'Subscribe to this topic to hear of alarms', Value: ref('AlarmTopic') } },
  };
}

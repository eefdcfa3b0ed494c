export interface Resource {
  readonly Type: string;
  readonly Properties: object;
  readonly DependsOn?: string;
  readonly DeletionPolicy?: 'RetainExceptOnCreate';
  readonly UpdateReplacePolicy?: 'Retain';
}

/** A template, or the part of one that serverless.yml adds to its own. */
export interface Template {
  readonly Resources: Readonly<Record<string, Resource>>;
  readonly Outputs: Readonly<Record<string, { readonly Description: string; readonly Value: object }>>;
}

/** Outlives its stack, unless the stack's very first creation is rolled back. */
export const RETAINED = { DeletionPolicy: 'RetainExceptOnCreate', UpdateReplacePolicy: 'Retain' } as const;

export const ref = (name: string): object => ({ Ref: name });
export const arnOf = (name: string): object => ({ 'Fn::GetAtt': [name, 'Arn'] });

/** Used in place of Fn::Sub, whose `${}` the Serverless Framework would try to resolve. */
export const concat = (...parts: (string | object)[]): object => ({ 'Fn::Join': ['', parts] });

export const STACK_NAME = ref('AWS::StackName');

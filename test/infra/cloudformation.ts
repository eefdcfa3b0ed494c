/** Reads a CloudFormation template against Amazon's resource schemas (@aws-cdk/aws-service-spec), and lists what is wrong. */
export function templateProblems(template, schemas): string[] {
  const problems: string[] = [];
  const schemaOf = (type) => schemas.lookup('resource', 'cloudFormationType', 'equals', type)[0];
  const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
  const isIntrinsic = (value) => isObject(value) && /^(Ref|Fn::\w+)$/.test(Object.keys(value).join());

  function checkProperties(values, properties, path) {
    for (const [name, { required }] of Object.entries(properties)) {
      if (required && !(name in values)) problems.push(`${path}.${name} is required`);
    }
    return Object.entries(values).forEach(([name, value]) => {
      if (name in properties) checkValue(value, properties[name].type, `${path}.${name}`);
      else problems.push(`${path}.${name} is not a property`);
    });
  }

  function checkValue(value, type, path) {
    const demand = (holds) => holds || void problems.push(`${path} is not of type ${type.type}`);
    if (isIntrinsic(value)) return;
    if (type.allowedValues && !type.allowedValues.includes(value)) problems.push(`${path} cannot be ${value}`);
    switch (type.type) {
      case 'union': {
        const before = problems.length;
        const fits = type.types.some((member) => {
          checkValue(value, member, path);
          return problems.splice(before).length === 0;
        });
        return demand(fits);
      }
      case 'array':
        return (
          demand(Array.isArray(value)) && value.map((entry, at) => checkValue(entry, type.element, `${path}[${at}]`))
        );
      case 'map':
        return (
          demand(isObject(value)) &&
          Object.keys(value).map((key) => checkValue(value[key], type.element, `${path}.${key}`))
        );
      case 'ref':
        return (
          demand(isObject(value)) &&
          checkProperties(value, schemas.get('typeDefinition', type.reference.$ref).properties, path)
        );
      case 'json':
      case 'tag':
        return demand(isObject(value));
      case 'integer':
        return demand(Number.isInteger(value));
      default:
        return demand(typeof value === type.type);
    }
  }

  function checkReferences(value) {
    if (typeof value !== 'object' || value === null) return;
    const [target, attribute] = value['Fn::GetAtt'] ?? [value.Ref];
    for (const name of [target, value.DependsOn].flat()) {
      if (name && !name.startsWith('AWS::') && !template.Resources[name]) problems.push(`${name} does not exist`);
    }
    const schema = attribute && template.Resources[target] && schemaOf(template.Resources[target].Type);
    if (schema && !schema.attributes[attribute]) problems.push(`${target} has no attribute ${attribute}`);
    Object.values(value).forEach(checkReferences);
  }

  for (const [id, { Type, Properties = {} }] of Object.entries(template.Resources)) {
    if (schemaOf(Type)) checkProperties(Properties, schemaOf(Type).properties, id);
    else problems.push(`${Type} is not a resource type`);
  }
  checkReferences(template);
  return problems;
}

/** A template's value as CloudFormation would work it out, for the intrinsics that name tables, buckets and secrets. */
export function evaluate(value, context) {
  const { template, stackName, secrets } = context;
  if (typeof value === 'string') {
    const [, secret, key] = /^{{resolve:secretsmanager:(.*):SecretString:(.*)}}$/.exec(value) ?? [];
    return secret ? secrets[secret][key] : value;
  }
  if (value['Fn::Join']) return value['Fn::Join'][1].map((part) => evaluate(part, context)).join(value['Fn::Join'][0]);
  if (value.Ref === 'AWS::StackName') return stackName;
  if (value.Ref === 'AWS::AccountId') return '123456789012';
  const { TableName, BucketName } = template.Resources[value.Ref].Properties;
  return evaluate(TableName ?? BucketName, context);
}

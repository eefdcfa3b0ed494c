import type { JsonObject } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { readPermissions } from '../../data/access/permissions.ts';
import { unknownNames } from '../../data/access/unknown-names.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { USER } from '../../data/platform-classes.ts';
import { alterClass, dropClass, emptyClass, existingSchema } from '../../data/schema/class-admin.ts';
import { editRecord, ID_INDEX } from '../../data/schema/edit-schema.ts';
import { checkClassName, isId } from '../../data/schema/names.ts';
import type { ClassSchema, SchemaRecord } from '../../data/schema/schema.ts';
import type { DataService } from '../../data/service.ts';
import type { Call, Route, Routes } from '../http/call.ts';

type ClassRoute = (className: string, call: Call) => Promise<ClassSchema | undefined>;

export function schemaRoutes({ database, schemas }: Pick<DataService, 'database' | 'schemas'>): Routes {
  /** The change that a call makes to a class's record. It is refused if its permissions name what is not there. */
  async function editOf(className: string, { params }: Call): Promise<(record?: SchemaRecord) => SchemaRecord> {
    const given = params.classLevelPermissions ? readPermissions(params.classLevelPermissions) : undefined;
    const odd = new Set(Object.values(given ?? {}).flatMap(Object.keys));
    const refs = [...odd]
      .filter((id) => isId(id) && !/^([A-Za-z0-9]+|\*|role:.*)$/.test(id))
      .map((id) => ({ className: USER, id }));
    const users = new Set((await database.get(refs, { keys: [] })).map((user) => user?.id));
    const mayBeUserId = (id: string): boolean => /^[A-Za-z0-9]+$/.test(id) || users.has(id);
    return (record) => {
      const edited = editRecord(schemas, className, params, record);
      const { fields } = schemas.compose(className, edited);
      // An import must keep every rule, even one on a field that has since been deleted.
      const [unknown] = given && !params._imported ? unknownNames(given, fields, mayBeUserId) : [];
      if (unknown) throw new ParseError(CODE.invalidJson, unknown);
      return edited;
    };
  }

  const create: ClassRoute = async (className, call) => {
    const edit = await editOf(className, call);
    return schemas.edit(className, (record) => {
      if (record) throw new ParseError(CODE.invalidClassName, `Class ${className} already exists.`);
      return edit();
    });
  };
  return {
    async 'GET /schemas'(_call, { caller }) {
      requireMaster(caller);
      return { body: { results: (await schemas.all()).map(describe) } };
    },
    'GET /schemas/*': onClass((className) => existingSchema(database, schemas, className)),
    'POST /schemas': onClass(create),
    'POST /schemas/*': onClass(create),
    'PUT /schemas/*': onClass(async (className, call) =>
      alterClass(database, schemas, className, await editOf(className, call)),
    ),
    'DELETE /schemas/*': onClass(async (className) => void (await dropClass(database, schemas, className))),
    'DELETE /purge/*': onClass(async (className) => void (await emptyClass(database, schemas, className))),
  };
}

/** For the master key only. The class is named in the path or the body, and must be the same if in both. */
function onClass(route: ClassRoute): Route {
  return async (call, { caller }, ...[inPath]) => {
    requireMaster(caller);
    const className = call.params.className ?? inPath;
    if (!className) throw new ParseError(CODE.missingField, 'POST /schemas needs a class name.');
    checkClassName(className);
    if (inPath && inPath !== className) {
      throw new ParseError(CODE.invalidClassName, `Class name mismatch between ${className} and ${inPath}.`);
    }
    const schema = await route(className, call);
    return { body: schema ? describe(schema) : {} };
  };
}

function describe({ className, fields, permissions, indexes }: ClassSchema): JsonObject {
  const listed = indexes && { indexes: { [ID_INDEX]: { _id: 1 }, ...indexes } };
  return { className, fields, classLevelPermissions: permissions, ...listed };
}

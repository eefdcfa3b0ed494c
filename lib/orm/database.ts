import { Model } from '../model/model.ts';
import {
  defineModel,
  type FieldDefinitions,
  type InputOf,
  type OutputOf,
  type TypeDefinition,
} from '../model/spellings/type-definition.ts';
import { ModelledStore } from './modelled-store.ts';
import { RepositoryOver } from './repository.ts';

/**
 * The objects of one Model. It holds no state, so it is as much at home in a Worker as in a browser.
 *
 * @example
 * const notes = database.repository(Note);
 * const note = await notes.create({ text: 'Buy thread' });
 * await notes.patch(note.id, { increment: { views: 1 } });
 * const popular = await notes.find({ where: { views: { $gt: 10 } }, order: '-views', limit: 5 });
 */
export type Repository<T extends object = Record<string, unknown>, Input extends object = T> = RepositoryOver<
  T,
  Input,
  Database
>;

/**
 * A Store and its Models. Repositories and the Parse routes both write through it, so no write escapes its Model.
 *
 * @example
 * const articles = new Database(memoryStore()).repository(Article);
 * await articles.create({ title: 'Spring' });
 * await articles.count(); // => 1
 */
export class Database extends ModelledStore {
  /** The Repository of a Model or a type definition, which is registered if it is new, or of a class by name. */
  repository<const Fields extends FieldDefinitions>(
    definition: TypeDefinition<Fields>,
  ): Repository<OutputOf<Fields>, InputOf<Fields>>;
  repository<T extends object = Record<string, unknown>, Input extends object = T>(
    model: Model<T, Input> | string,
  ): Repository<T, Input>;
  repository(source: Model<object> | TypeDefinition | string): Repository<object> {
    if (typeof source === 'string') return new RepositoryOver(this, this.models.get(source) ?? new Model(source));
    const model = 'typeName' in source ? defineModel(source) : source;
    this.register(model);
    return new RepositoryOver(this, model);
  }
}

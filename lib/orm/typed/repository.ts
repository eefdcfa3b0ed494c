import type { FieldsOf, InputOfModel, LinkedFieldsOf, Model } from '../../model/model.ts';
import type { Repository } from '../database.ts';
import type { Row } from '../row.ts';
import type { IncludePath, KeyPath, QueryPath, TypedCriteria } from './criteria.ts';
import type { Included, Picked } from './found.ts';
import type { TypedPatch } from './patch.ts';

/**
 * The Row of a Model, with the pointers at `Include` replaced by their objects.
 *
 * @example
 * function byline(article: RowOf<typeof Article, 'author'>) {
 *   return `${article.title}, by ${article.author?.username}`;
 * }
 */
export type RowOf<M extends Model<object>, Include extends IncludePath<LinkedFieldsOf<M>> = never> = Found<M, Include>;

/** The criteria that a Model allows, for those that are built apart from the call. */
export type CriteriaOf<M extends Model<object>> = TypedCriteria<LinkedFieldsOf<M>, never, never>;

/** The patches that a Model allows. */
export type PatchOf<M extends Model<object>> = TypedPatch<FieldsOf<M>>;

type Found<M extends Model<object>, Include, Key = never> = Row<
  Extract<Narrowed<[Include] extends [never] ? LinkedFieldsOf<M> : Included<LinkedFieldsOf<M>, Include>, Key>, object>
>;
type Narrowed<T, Key> = [Key] extends [never] ? T : Picked<T, Key>;

type Includes<M extends Model<object>> = IncludePath<LinkedFieldsOf<M>>;
type Keys<M extends Model<object>> = KeyPath<LinkedFieldsOf<M>>;
type Asked<M extends Model<object>, I, K, O> = TypedCriteria<LinkedFieldsOf<M>, I, K, O>;
type Loose<M extends Model<object>> = Repository<FieldsOf<M>, InputOfModel<M>>;
type Checked = 'find' | 'findOne' | 'findFirst' | 'findById' | 'findPage' | 'iterate' | 'count' | 'patch';

/**
 * A Repository whose criteria and patches the compiler checks against the Model. It is the same object as any other.
 *
 * @example
 * const article = await articles.findOne({ where: { slug: 'hello' }, include: ['author'] });
 * await articles.patch(article.id, { increment: { views: 1 } });
 */
export interface TypedRepository<M extends Model<object>> extends Omit<Loose<M>, Checked | 'findBy' | 'countBy'> {
  /** Every match. */
  find<I extends Includes<M> = never, K extends Keys<M> = never, O extends string = never>(
    criteria?: Asked<M, I, K, O>,
  ): Promise<Found<M, I, K>[]>;

  /** The first match. Fails with a NotFoundError if there is none. */
  findOne<I extends Includes<M> = never, K extends Keys<M> = never, O extends string = never>(
    criteria?: Asked<M, I, K, O>,
  ): Promise<Found<M, I, K>>;

  /** The first match, if there is one. */
  findFirst<I extends Includes<M> = never, K extends Keys<M> = never, O extends string = never>(
    criteria?: Asked<M, I, K, O>,
  ): Promise<Found<M, I, K> | undefined>;

  /** The object with this id, if there is one. */
  findById<I extends Includes<M> = never, K extends Keys<M> = never>(
    id: string,
    options?: Pick<Asked<M, I, K, never>, 'include' | 'keys' | 'removed'>,
  ): Promise<Found<M, I, K> | undefined>;

  /** One page of matches. Pass its `cursor` as `after` for the next. */
  findPage<I extends Includes<M> = never, K extends Keys<M> = never, O extends string = never>(
    criteria: Asked<M, I, K, O>,
  ): Promise<Omit<Awaited<ReturnType<Repository['findPage']>>, 'rows'> & { rows: Found<M, I, K>[] }>;

  /** Every match, holding only a page in memory. */
  iterate<I extends Includes<M> = never, K extends Keys<M> = never, O extends string = never>(
    criteria?: Asked<M, I, K, O>,
  ): AsyncGenerator<Found<M, I, K>>;

  /** How many objects match. */
  count(criteria?: CriteriaOf<M>): Promise<number>;

  /** How many matches have each value at `path`, the commonest first. An array counts under each of its elements. */
  countBy(path: QueryPath<LinkedFieldsOf<M>>, criteria?: CriteriaOf<M>): ReturnType<Repository['countBy']>;

  /** Changes paths atomically. Without a `version`, concurrent patches all apply, one after another. */
  patch<K extends Keys<M> = never>(
    id: string,
    patch: PatchOf<M>,
    options?: number | { readonly version?: number; readonly keys?: readonly K[] },
  ): Promise<Found<M, never, K>>;
}

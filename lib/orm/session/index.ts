export { Entity, entity } from './entity.ts';
export type { EntityQuery } from './entity-query.ts';
export type { Observable } from './observable.ts';
export { Session, type SessionRepository } from './session.ts';

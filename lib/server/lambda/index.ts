export { type NodeServer, serve } from '../node/serve.ts';
export { withBackend } from '../node/with-backend.ts';
export type { HttpEvent } from './function-url.ts';
export { createLambda, type Lambda } from './lambda.ts';

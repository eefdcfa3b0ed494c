import { createLambda } from 'selvedge/lambda';
import app from './app/index.ts';

export const { handler, streamHandler, scheduled } = createLambda(app);

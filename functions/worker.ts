import { createWorker } from 'selvedge/workers';
import app from './app/index.ts';

export default createWorker(app);

import { serve } from 'selvedge/lambda';
import app from '../app.ts';
import { announce } from './announce.ts';

announce(`http://127.0.0.1:${(await serve(app, { port: 0 })).port}`);

import { defineApp } from '../../lib/index.ts';

export default defineApp({});

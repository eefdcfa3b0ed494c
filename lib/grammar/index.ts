export { type Diagnostic, type Generated, type GenerateOptions, generate } from './generate.ts';
export { type MainOptions, main } from './main.ts';

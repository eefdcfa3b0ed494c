export { Builder } from './builder.ts';
export { Frame } from './frame.ts';

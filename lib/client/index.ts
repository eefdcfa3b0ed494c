export * from '../store/relay/index.ts';
export * from './core/index.ts';

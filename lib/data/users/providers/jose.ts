// A bundler keeps all of a module that `import()` names, so this one names only what is needed.
export { createRemoteJWKSet, errors, jwtVerify } from 'jose';

// Only what the adapter uses. Cloudflare's full types replace the DOM's, which the rest of the source is checked against.
declare module 'cloudflare:sockets' {
  export const connect: import('../../compose/source/socket-proxy.ts').Connect;
}

import FilesAdapter from '@parse/fs-files-adapter';
import express from 'express';
import { ParseServer } from 'parse-server';
import { HOST } from '../../infra/local/listen.ts';
import { serveHttp } from '../servers/announce.ts';

const server = new ParseServer({
  appId: process.env.SELVEDGE_APP_ID,
  masterKey: process.env.SELVEDGE_MASTER_KEY,
  maintenanceKey: `${process.env.SELVEDGE_MASTER_KEY}-maintenance`,
  databaseURI: process.env.BENCH_DATABASE,
  filesAdapter: new FilesAdapter(),
  // Only Cloud Code calls this address, and there is none.
  serverURL: `http://${HOST}/parse`,
  verifyServerUrl: false,
  logsFolder: null,
  silent: true,
});
await server.start();
await serveHttp(express().use('/parse', server.app));

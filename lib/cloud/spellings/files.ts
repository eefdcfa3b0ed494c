// Triggers for Parse.File and Parse.Config.

import type { JsonObject } from '../../base/json.ts';
import { mapValues } from '../../base/json.ts';
import { CODE } from '../../data/errors.ts';
import type { SaveRequest, Triggers } from '../../data/triggers.ts';
import type { Upload } from '../../data/uploads.ts';
import type { Run, Spellings } from '../run.ts';
import { served } from '../run.ts';
import type { SdkFile } from '../sdk.ts';
import { decode, Parse } from '../sdk.ts';

export const FILE_TRIGGERS: Spellings = {
  beforeSave: (run) => ({
    async beforeSave(request) {
      const own = fileOf(request.object);
      const result = await run(request, own, CODE.fileSave);
      const file = result instanceof Parse.File ? result : own.file;
      const upload = { name: file.name(), url: file._url, metadata: file.metadata(), tags: file.tags() };
      Object.assign(request.object, upload, { contentType: file._source?.type });
      if (!file._url) request.object.content = Buffer.from(await file.getData(), 'base64');
    },
  }),
  afterSave: (run) => ({ afterSave: (request) => run(request, fileOf(request.object)) }),
  beforeDelete: (run) => ({ beforeDelete: (request) => run(request, fileOf(request.object), CODE.fileDelete) }),
  afterDelete: (run) => ({ afterDelete: (request) => run(request, fileOf(request.object)) }),
};

export const CONFIG_TRIGGERS: Spellings = {
  beforeSave: (run) => ({ beforeSave: withConfig(run) }),
  afterSave: (run) => ({ afterSave: withConfig(run) }),
};

function fileOf({ name = '', url, content, contentType, metadata, tags }: Partial<Upload>): {
  file: SdkFile;
  fileSize: number | null;
} {
  const data = content && { base64: Buffer.from(content).toString('base64') };
  const file = new Parse.File(name, data, contentType ?? 'application/octet-stream', metadata, tags);
  if (url) file._url = served({ __type: 'File', url }).url;
  return { file, fileSize: content?.length ?? null };
}

function withConfig(run: Run): NonNullable<Triggers['beforeSave']> {
  const configOf = (params: SaveRequest['object']): object =>
    Object.assign(new Parse.Config(), { attributes: mapValues(served(params as JsonObject), decode) });
  return ({ object, original, ...request }) =>
    run(request, { object: configOf(object), original: original && configOf(original) });
}

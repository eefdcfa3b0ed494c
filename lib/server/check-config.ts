import { parseDuration } from '../base/duration.ts';
import { messageOf } from '../base/errors.ts';
import { getOwn } from '../base/json.ts';
import { Html } from '../compose/html.ts';
import { Origins, originIn } from '../compose/source/origins.ts';
import { jobProblems } from '../data/jobs/job.ts';
import { policyProblems } from '../data/users/password-policy.ts';
import { Model } from '../model/model.ts';
import { relayProblems } from '../parse/relay/check-options.ts';
import { isForm } from '../site/forms/form.ts';
import type { Page, ViewPage } from '../site/page.ts';
import { isSiteView } from '../site/view.ts';
import { contentTypeOf } from './assets.ts';
import type { AppConfig } from './config.ts';
import { originOf } from './config.ts';
import { isEdition } from './editions.ts';

/** Each option, with the keys that it may hold if they are fixed. A misspelt one would otherwise do nothing. */
const OPTIONS: Readonly<Record<keyof AppConfig, readonly string[] | null>> = {
  edition: null,
  models: null,
  data: ['access', 'ids', 'undeclaredFields'],
  check: null,
  pages: null,
  layout: null,
  views: null,
  assets: null,
  routes: null,
  origin: ['url', 'trusted', 'esi', 'timeout'],
  fragments: ['allowedOrigins', 'limits', 'errorPage'],
  cache: ['memoryBytes', 'recheckMs', 'purge'],
  parse: [
    'policy',
    'permissions',
    'functions',
    'triggers',
    'jobs',
    'authProviders',
    'mailer',
    'push',
    'relay',
    'cloud',
  ],
  storage: [
    'replicas',
    'minWrites',
    'bucketDown',
    'backgroundCopy',
    'maxVersions',
    'keepHistory',
    'basePath',
    'readBudget',
  ],
};

const CHOICES: Readonly<Record<string, readonly string[]>> = {
  access: ['open', 'closed'],
  ids: ['implied', 'random'],
  undeclaredFields: ['served', 'hidden'],
  check: ['warn', 'stop'],
};

/** All that is wrong with an app, a sentence each. */
export function* problemsOf(config: AppConfig): Generator<string> {
  for (const [name, value] of Object.entries(config)) {
    const known = getOwn(OPTIONS, name);
    if (known === undefined) yield `${name} is not an option. They are ${Object.keys(OPTIONS).join(', ')}.`;
    for (const key of known && typeof value !== 'string' ? Object.keys(value ?? {}) : []) {
      if (!known?.includes(key)) yield `${name}.${key} is not an option. They are ${known?.join(', ')}.`;
    }
  }
  if (config.edition !== undefined && !isEdition(config.edition)) {
    yield `There is no edition ${JSON.stringify(config.edition)}. Use the number 2, or leave it out.`;
  }
  for (const [name, value] of Object.entries({ ...config.data, check: config.check })) {
    const choices = getOwn(CHOICES, name);
    if (value !== undefined && choices && !choices.includes(value)) {
      yield `${name === 'check' ? '' : 'data.'}${name} must be ${choices.join(' or ')}.`;
    }
  }
  const { models = [], pages = {}, views = {}, assets = {}, fragments, cache } = config;
  for (const [i, model] of models.entries()) {
    if (!(model instanceof Model)) yield `models[${i}] is not a Model: make it with defineModel.`;
    else if (models.findIndex(({ name }) => name === model.name) < i) yield `Two Models are named ${model.name}.`;
  }
  for (const path of [...Object.keys(pages), ...Object.keys(assets)]) {
    if (!path.startsWith('/')) yield `The path ${path} must start with a slash.`;
    if (/^\/(parse|_admin)(\/|$)/.test(path)) yield `The path ${path} is Selvedge's own.`;
  }
  for (const [path, page] of Object.entries(pages)) {
    if (typeof page === 'string' || page instanceof Html || isSiteView(page) || isForm(page)) continue;
    const { template, view, maxAge = 0, post = [] }: Partial<Page & ViewPage> = Object(page);
    if (!template && !view) yield `The page ${path} must be HTML, or have a template or a view.`;
    if (!(Number(maxAge) >= 0)) yield `The maxAge of the page ${path} must be a number of seconds, from 0 up.`;
    if (![post].flat().every(isForm)) yield `The post of the page ${path} must be a form, or a list of forms.`;
  }
  for (const [name, view] of Object.entries(views)) {
    if (typeof view !== 'function') yield `The view ${name} must be a function.`;
  }
  for (const [path, text] of Object.entries(assets)) {
    if (typeof text !== 'string' || !contentTypeOf(path)) yield `The asset ${path} must be text of a known type.`;
  }
  if (config.parse?.cloud && typeof config.parse.cloud.load !== 'function') {
    yield "parse.cloud must be like cloudCode(() => import('./cloud/main.js')), with cloudCode from selvedge/cloud.";
  }
  for (const problem of policyProblems(config.parse?.policy ?? {})) yield `parse.policy.${problem}`;
  if (config.parse?.push && typeof config.parse.push.adapter?.send !== 'function') {
    yield 'parse.push must be like { adapter: new ParsePushAdapter({ ios, android }) }.';
  }
  yield* jobProblems(config.parse?.jobs, Boolean(config.parse?.cloud));
  if (config.parse?.relay) yield* relayProblems(config.parse.relay, { ...config.parse, models });
  for (const rule of fragments?.allowedOrigins ?? []) yield* refusalOf(() => new Origins([rule]));
  const origin = originOf(config);
  if (origin)
    yield* refusalOf(() => originIn(String(origin.url))).map(
      () => 'origin must be like https://old.example, with no path.',
    );
  if (origin?.timeout !== undefined && !(origin.timeout > 0 && origin.timeout < 2 ** 31))
    yield 'origin.timeout must be a number of milliseconds.';
  for (const [i, rule] of (cache?.purge ?? []).entries()) {
    if ('tag' in rule === 'prefix' in rule) yield `cache.purge[${i}] must have either a tag or a prefix.`;
    yield* refusalOf(() => rule.every && parseDuration(rule.every, `cache.purge[${i}].every`));
  }
}

function refusalOf(attempt: () => unknown): string[] {
  try {
    attempt();
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

import { type Db, defineApp, defineModel, html, type kvTier, signUpForm, view } from 'selvedge';
import { App, Entity, entity, remoteStore } from 'selvedge/client';
import { testApp } from 'selvedge/testing';

export { defineConfig } from 'vitest/config';

const open = { read: 'anyone', write: 'anyone' } as const;
const string = { type: 'string' } as const;

export const Account = defineModel({
  typeName: '_User',
  fields: { password: { min: 8 }, email: string },
  access: { read: 'anyone', create: 'anyone', write: 'self', public: ['username'] },
});

const writing = {
  slug: string,
  title: { required: true },
  body: string,
  photo: { type: 'file' },
  author: { target: Account },
  views: { default: 0 },
  likes: { default: 0 },
  comments: { default: 0 },
  price: { type: 'number' },
  status: string,
  published: { type: 'boolean' },
  tags: { element: string },
} as const;
export const articleDefinition = { typeName: 'Article', fields: writing, access: open } as const;
export const Article = defineModel(articleDefinition);
export const Post = defineModel({ typeName: 'Post', fields: writing, access: open });
export const Draft = defineModel({ typeName: 'Draft', fields: { title: string, abandoned: { type: 'boolean' } } });
export const Note = defineModel({ typeName: 'Note', fields: { text: string, views: { default: 0 } }, access: open });
export const Stats = defineModel({ typeName: 'Stats', fields: { notes: { default: 0 } } });
export const Comment = defineModel({
  typeName: 'Comment',
  fields: { article: { target: Article }, post: { target: Post }, text: { required: true } },
  access: open,
});

export class Product extends Entity {
  name = '';
}
entity('Product')(Product);

export const comments = view({ params: { article: 'string' } }, () => html`No comments`);
export const latest = view({ visitor: true }, ({ user }) => html`Hello ${user?.username}`);
export const settings = latest;
export const myApp = defineApp({
  edition: 2,
  models: [Account, Article, Post, Comment, Note, Stats],
  pages: { '/': latest, '/join': signUpForm({ model: Account }) },
  parse: { policy: { scrypt: { N: 1024, r: 8, p: 1 } } },
});

export const { data, database } = await testApp(myApp);
export const db: Db = data.public;
export const articles = db(Article);
export const article = await articles.create({ slug: 'hello', title: 'Hello' });
await db(Post).create({ slug: 'spring', title: 'Spring' });
await db.master(Stats).create({ id: 'site' });
export const notes = database.repository(Note);
export const { id } = await notes.create({ text: 'First' });
await notes.patch(id, { set: { text: 'Second' } });
export const text = 'Some text';

export const app = new App({ host: 'https://example.com/parse', applicationId: 'selvedge' });
export const remote = remoteStore(app.connection());

export const template = '<fragment href="https://header.example/" />';
export const request = new Request('https://example.com/');
export const waitUntil = (_work: Promise<unknown>): void => {};
export const env = { SELVEDGE_CACHE: {} as Parameters<typeof kvTier>[0] };
export const mailDigest = async (_db: Db): Promise<void> => {};
export const [webClientId, iosClientId] = ['web', 'ios'];
export const acmeAdapter = { validateAuthData: async () => {} };

import { defineCommand, UsageError } from '../command.ts';
import { requireToolchain } from '../toolchain.ts';

export default defineCommand({
  description: 'Builds the app in this folder for deployment, into dist/.',
  arguments: [{ name: 'TARGET', description: '"worker" or "aws" (default: both)', optional: true }],
  examples: ['selvedge build', 'selvedge build aws'],

  async run({ args: [target], terminal: { cwd, env } }) {
    if (target !== undefined && target !== 'worker' && target !== 'aws') {
      throw new UsageError(`"${target}" is no target. Choose worker or aws, or leave it out for both.`);
    }
    requireToolchain(['esbuild']);
    const { buildLambda, buildTemplates, buildWorker } = await import('../../../infra/build.ts');
    const written = [
      ...(target === 'aws' ? [] : await buildWorker(cwd, env)),
      ...(target === 'worker' ? [] : [...(await buildLambda(cwd)), ...buildTemplates(cwd)]),
    ];
    return { text: written.map((path) => `Wrote ${path}`).join('\n'), data: { written } };
  },
});

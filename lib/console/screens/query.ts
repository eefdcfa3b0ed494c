import { SelvedgeError } from '../../base/errors.ts';
import { getOwn } from '../../base/json.ts';
import { type Html, html } from '../../compose/html.ts';
import { type PreparedStatement, prepareStatement } from '../../query/text/index.ts';
import type { StatementResult } from '../../query/text/run.ts';
import type { Statement } from '../../query/text/statement.ts';
import { runAsMaster } from '../as-master.ts';
import type { ReadableNames } from '../format.ts';
import { countText, objectLink, valueText } from '../format.ts';
import { MAX_COLUMNS, MAX_ROWS, PAGE_ROWS } from '../limits.ts';
import { readableNames } from '../objects/readable-names.ts';
import { empty, figures, notice, numberHeading, table } from '../parts.ts';
import { addressOf, type Screen, type Visit } from '../screen.ts';
import { type TabulatedRow, tabulate } from '../tabulate.ts';

export async function showQuery(visit: Visit): Promise<Screen> {
  const { params } = visit;
  const text = params.get('q') ?? '';
  let prepared: PreparedStatement | undefined;
  let status: number | undefined;
  let result = empty(
    html`As in <code>Book where year > 1850 and title contains :word order by year desc limit 10</code>,
      or <code>Book group by author select count(*)</code>`,
  );
  try {
    prepared = text.trim() ? prepareStatement(text) : undefined;
    if (prepared) result = await answer(visit, prepared);
  } catch (error) {
    if (!(error instanceof SelvedgeError)) throw error;
    status = error.statusCode;
    // Below its sentence, a syntax error has the query and a caret, which must stay in line.
    const [sentence, ...excerpt] = error.message.split('\n');
    result = notice(
      'bad',
      html`${sentence}${excerpt.length > 0 && html`<pre tabindex="0">${excerpt.join('\n')}</pre>`}`,
    );
  }
  const inputs = prepared?.parameters.map(
    ({ name }) => html`<label><code>:${name}</code> <input name=":${name}" value="${params.get(`:${name}`)}"></label>`,
  );
  const body = html`<h1>Query</h1>
    <form action="${addressOf('query')}">
      <div class="bar">
        <input name="q" aria-label="Query" class="code" value="${text}" required autocapitalize="off" autocomplete="off"
               spellcheck="false" ${!text && html`autofocus`}>
        <button class="primary">Run</button>
      </div>
      <div class="parameters">${inputs}</div>
    </form>
    ${result}`;
  return { title: 'Query', body, status };
}

async function answer({ services, params }: Visit, { parameters, bind }: PreparedStatement): Promise<Html> {
  const values = Object.fromEntries(parameters.map(({ name }) => [name, params.get(`:${name}`) || undefined]));
  const missing = parameters.filter(({ name, required }) => required && getOwn(values, name) === undefined);
  if (missing.length > 0)
    return notice('info', `Give a value for ${missing.map(({ name }) => `:${name}`).join(', ')}.`);

  const statement = bind(values);
  const seenBefore = Number(params.get('seen')) || 0;
  const result = await runAsMaster(services.service, onePage(statement, params.get('after') ?? undefined, seenBefore));
  const { rows, cursor: after, explanation } = result;
  const seen = seenBefore + rows.length;
  const hasMore = after && !statement.grouping && seen < (statement.query.limit ?? Infinity);
  const next = hasMore && addressOf('query', { ...Object.fromEntries(params), after, seen: String(seen) });
  const tabulated = tabulate(statement, rows);
  const names = await readableNames(services, tabulated.slice(0, MAX_ROWS).flatMap(Object.values));
  return html`${figures({
    [statement.grouping ? 'Groups' : 'Objects']: `${rows.length}${next ? ' +' : ''}`,
    'Rows read': explanation?.rowsRead,
    Requests: explanation?.requests,
    'Capacity units': explanation?.capacityUnits,
  })}
    <p class="plan"><span>Plan</span> <code>${explanation?.plan ?? 'None: another server holds this class.'}</code></p>
    ${rows.length > 0 ? results(tabulated, result.objects, names) : empty('Nothing matches.')}
    ${rows.length > MAX_ROWS && html`<p class="faint">These are the first ${MAX_ROWS}. Use skip for the rest.</p>`}
    ${next && html`<div class="actions"><a class="button" href="${next}">Next page</a></div>`}`;
}

/** The pages before it have used up `seen` of the statement's limit. */
function onePage(statement: Statement, after: string | undefined, seen: number): Statement {
  const { query, grouping } = statement;
  if (grouping) return statement;
  const limit = query.limit === undefined ? PAGE_ROWS : Math.min(query.limit - seen, MAX_ROWS);
  return { query: { ...query, limit, ...(after && { after, skip: undefined }) } };
}

function results(rows: readonly TabulatedRow[], objects: StatementResult['objects'], names: ReadableNames): Html {
  const all = [...new Set(rows.flatMap(Object.keys))];
  const columns = all.slice(0, MAX_COLUMNS);
  const shown = rows.slice(0, MAX_ROWS);
  const numeric = new Set(columns.filter((name) => shown.every((row) => typeof (getOwn(row, name) ?? 0) === 'number')));
  const cell = (row: TabulatedRow, index: number, name: string): Html => {
    const object = name === 'objectId' ? objects?.[index] : undefined;
    const content = object ? objectLink(object.className, object.id) : valueText(getOwn(row, name), names);
    return html`<td class="${numeric.has(name) ? 'number' : ''}">${content}</td>`;
  };
  const hiddenCount = all.length - columns.length;
  return html`${table(
    'Results',
    columns.map((name) => (numeric.has(name) ? numberHeading(name) : name)),
    shown.map((row, index) => html`<tr>${columns.map((name) => cell(row, index, name))}</tr>`),
  )}${hiddenCount > 0 && html`<p class="faint">And ${countText(hiddenCount, 'more column')}. Choose some with select.</p>`}`;
}

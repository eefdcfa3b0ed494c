// The stylesheet is text in a module, so that no bundler needs a loader for it.

const BASE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f7f6f2, #14171c);
  --card: light-dark(#ffffff, #1c2027);
  --wash: light-dark(#f1efe9, #252a33);
  --ink: light-dark(#1f2530, #e8e6e1);
  --faint: light-dark(#5f6672, #9ea5b0);
  --line: light-dark(#e2dfd6, #313742);
  --edge: light-dark(#8b8f98, #6a7280);
  --accent: light-dark(#2b4a85, #9db8ee);
  --thread: light-dark(#c8402f, #ee8370);
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
* { box-sizing: border-box; }
html { scroll-padding-block: 5rem; }
body { margin: 0; background: var(--page); color: var(--ink); font: 0.9375rem/1.5 system-ui, "Noto Sans", sans-serif; }
.page { display: flex; align-items: start; gap: 1.75rem; max-width: 88rem; margin: 0 auto; padding: 1.5rem clamp(1rem, 4vw, 2rem) 4rem; }
main { flex: 1; min-width: 0; overflow-wrap: anywhere; }
h1 { margin: 0 0 0.75rem; font-size: 1.5rem; line-height: 1.25; letter-spacing: -0.01em; }
:is(h1, h2, th) a:not(:hover) { text-decoration: none; }
h2 { margin: 2rem 0 0.5rem; font-size: 1.0625rem; }
p { margin: 0.5rem 0; }
a { color: var(--accent); text-underline-offset: 0.2em; }
code, pre, .code { font-family: var(--mono); font-size: 0.8125rem; }
pre { margin: 0; overflow: auto; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
main:focus-visible { outline: none; }
.faint, .lead, small { color: var(--faint); }
.lead { margin: -0.25rem 0 1rem; }
.good { color: light-dark(#1b6e46, #6fd0a0); }
.warn { color: light-dark(#855700, #e8bb5c); }
.bad { color: light-dark(#b02e1f, #f5988a); }
.info { color: light-dark(#2f57a3, #9db8ee); }
.plain { color: var(--faint); }
`;

const FRAME = `
.skip { position: absolute; top: -4rem; left: 1rem; padding: 0.5rem 1rem; background: var(--card); z-index: 1; }
.skip:focus { top: 0.5rem; }
header { display: flex; flex-wrap: wrap; align-items: center; gap: 0 1.5rem; min-height: 3.25rem;
  padding: 0 max(clamp(1rem, 4vw, 2rem), 50% - 42rem); background: var(--card); border-bottom: 1px solid var(--line); }
.brand { display: flex; align-items: center; gap: 0.5rem; height: 3.25rem; color: inherit; font-weight: 700; text-decoration: none; }
.brand svg { width: 1.25rem; }
.app { flex: 1 1 0; overflow: hidden; color: var(--faint); font: 0.8125rem var(--mono); text-align: right;
  text-overflow: ellipsis; white-space: nowrap; }
nav { display: flex; gap: 1.25rem; align-self: stretch; }
nav a { display: flex; align-items: center; margin-bottom: -1px; padding: 0.5rem 0; border-bottom: 2px solid transparent;
  color: var(--faint); font-weight: 500; text-decoration: none; white-space: nowrap; }
nav a:hover { color: var(--ink); }
nav a[aria-current="page"] { border-color: var(--thread); color: var(--ink); }
.sidebar { position: sticky; top: 1rem; flex: 0 0 11rem; flex-direction: column; align-self: auto; gap: 0.125rem;
  max-height: calc(100vh - 2rem); overflow: auto; }
.sidebar a { display: block; flex: none; margin: 0; padding: 0.35rem 0.65rem; overflow: hidden; border: 0; border-radius: 6px;
  outline-offset: -2px; text-overflow: ellipsis; }
.sidebar a[aria-current="page"] { background: var(--card); box-shadow: inset 3px 0 var(--thread); }
.tabs { margin-bottom: 1rem; border-bottom: 1px solid var(--line); }
`;

const FORMS = `
input, select, textarea, button { color: inherit; font: inherit; accent-color: var(--accent); }
input:not([type="checkbox"]), select, textarea { width: 100%; min-width: 0; min-height: 2.25rem; padding: 0.35rem 0.6rem;
  border: 1px solid var(--edge); border-radius: 6px; background: var(--card); }
input[type="checkbox"] { width: 1rem; height: 1rem; margin: 0; vertical-align: -0.15em; }
input.code, textarea.code { font: 0.8125rem/1.5rem var(--mono); }
textarea { display: block; resize: vertical; }
.field textarea.code { max-height: 16rem; field-sizing: content; }
textarea.code:not([rows="1"]) { line-height: 1.5; }
::placeholder { color: var(--faint); opacity: 0.85; }
[aria-invalid="true"]:is(input, select, textarea) { border-color: var(--thread); box-shadow: 0 0 0 1px var(--thread); }
button, .button, .confirm summary { display: inline-block; padding: 0.3rem 0.8rem; border: 1px solid var(--line);
  border-radius: 6px; background: var(--card); color: var(--ink); font-size: 0.875rem; font-weight: 500;
  text-decoration: none; white-space: nowrap; cursor: pointer; }
:is(button, .button, .confirm summary):hover { border-color: var(--edge); }
.primary, .danger { min-height: 2.25rem; padding-inline: 1.1rem; border: 0; background: var(--accent); color: var(--card); }
.danger { background: var(--thread); }
.bar, .actions, .parameters, .save, .heading { display: flex; align-items: center; gap: 0.5rem; }
.bar select { flex: none; width: auto; max-width: 40%; }
.bar label { color: var(--faint); white-space: nowrap; }
.stack { display: grid; gap: 0.5rem; }
.actions { flex-wrap: wrap; align-items: start; margin: 1rem 0; }
.actions:empty, .parameters:empty { display: none; }
.parameters { flex-wrap: wrap; gap: 0.5rem 1rem; margin-top: 0.5rem; }
.parameters label { display: flex; align-items: center; gap: 0.5rem; white-space: nowrap; }
.sign-in { display: grid; gap: 0.5rem; max-width: 24rem; margin: 12vh auto 0; padding: 1.5rem; }
.sign-in :is(p, .notice) { margin: 0 0 0.5rem; font-size: 0.875rem; }
.card.fields { padding-block: 0.25rem; }
.field { display: grid; grid-template-columns: minmax(0, 15rem) minmax(0, 1fr) 8.5rem; gap: 0.25rem 1rem; padding: 0.65rem 0; }
.field + .field { border-top: 1px solid var(--line); }
.name label { display: block; font-weight: 600; line-height: 1.25; }
.name small { display: block; font-size: 0.75rem; }
.control { align-self: center; }
.control p, .control a { margin: 0.25rem 0 0; font-size: 0.875rem; }
.clears { display: flex; flex-wrap: wrap; align-content: start; gap: 0 0.75rem; padding-top: 0.5rem; color: var(--faint); font-size: 0.8125rem; }
.choices { display: flex; flex-wrap: wrap; gap: 0.25rem 1.25rem; }
.save { position: sticky; bottom: 0; gap: 1rem; margin-bottom: 1rem; padding: 0.75rem 0; background: var(--page); font-size: 0.8125rem; }
`;

const CONTENT = `
.card, .table, details > pre { border: 1px solid var(--line); border-radius: 8px; background: var(--card); }
.card { padding: 1rem; }
.card h2 { margin: 0; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); gap: 1rem; }
.cards p { margin: 0.25rem 0 0; }
.backlogs ul { display: grid; grid-template-columns: repeat(auto-fit, minmax(10.5rem, 1fr)); gap: 0.25rem 0.5rem; margin: 0.4rem 0 0; padding: 0;
  font-size: 0.875rem; list-style: none; }
.backlogs li::first-letter { text-transform: uppercase; }
.version { margin-bottom: 0.75rem; }
.heading { flex-wrap: wrap; gap: 0.5rem 0.75rem; }
.heading form { margin-left: auto; }
.heading:has(h1) { gap: 0.5rem; margin-bottom: 0.75rem; }
.heading h1 { margin: 0 auto 0 0; }
main > .notice:first-child { margin-top: 0; }
del, ins { padding: 0.1rem 0.25rem; border-radius: 3px; text-decoration: none; }
del { background: light-dark(#fbe6e2, #492622); }
ins { background: light-dark(#dff3e7, #1d3d2e); }
details:not(.confirm) { margin-top: 0.5rem; }
details:not(.confirm) summary { width: fit-content; color: var(--faint); cursor: pointer; }
details > pre { max-height: 28rem; margin-top: 0.5rem; padding: 0.75rem; white-space: pre-wrap; }
.notice { margin: 1rem 0; padding: 0.65rem 0.9rem; border-left: 3px solid; border-radius: 6px;
  background: color-mix(in srgb, currentColor 9%, var(--card)); }
.notice a { color: inherit; }
.notice :is(ul, form, pre) { margin: 0.25rem 0 0; }
.badge { padding: 0.1rem 0.55rem; border-radius: 1rem; background: color-mix(in srgb, currentColor 13%, transparent);
  font-size: 0.75rem; font-weight: 600; vertical-align: 0.05em; white-space: nowrap; }
.empty { margin: 1rem 0; padding: 2.5rem 1rem; border: 1px dashed var(--line); border-radius: 8px; color: var(--faint); text-align: center; }
.chips, .tags { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0.25rem 0.6rem; color: var(--faint); font-size: 0.8125rem; }
.chips a, .tags a { text-decoration-color: var(--line); }
.tags { gap: 0 0.6rem; font-size: 0.75rem; }
.tags a { color: inherit; }
.figures { display: flex; flex-wrap: wrap; gap: 0.5rem clamp(1.25rem, 5vw, 3rem); margin: 1.25rem 0 0.75rem; }
dt, th, .plan span { color: var(--faint); font-size: 0.75rem; font-weight: 600; }
dd { margin: 0; font-size: 1.25rem; font-weight: 600; font-variant-numeric: tabular-nums; }
.plan span { margin-right: 0.25rem; }
h2 .badge { margin-left: 0.25rem; }
.table { margin-top: 1rem; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 0.875rem; }
th, td { padding: 0.5rem 0.75rem; text-align: left; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
td p { margin: 0; }
tbody tr:hover { background: var(--wash); }
.wide { width: 100%; min-width: 14rem; white-space: normal; }
.number { font-variant-numeric: tabular-nums; text-align: right; }
.fragment { width: 42%; min-width: 14rem; white-space: normal; }
.fragment[class*="depth-"]:not(.depth-0) code::before { content: "↳ "; color: var(--faint); }
.depth-1 { padding-left: 1.5rem; }
.depth-2 { padding-left: 2.5rem; }
.depth-3 { padding-left: 3.5rem; }
.depth-4 { padding-left: 4.5rem; }
.axis span + span { float: right; }
.track { width: 42%; min-width: 9rem; }
.track svg { display: block; width: 100%; height: 0.75rem; border-radius: 3px; background: var(--wash); fill: currentColor; }
`;

// With no script, a counter says how many rows are ticked.
const LISTS = `
th a { color: inherit; }
[aria-sort="ascending"], [aria-sort="descending"] { color: var(--ink); }
[aria-sort="ascending"] a::after { content: " ↑"; }
[aria-sort="descending"] a::after { content: " ↓"; }
.list { counter-reset: chosen; }
.inert { position: absolute; padding: 0; border: 0; }
.list td { max-width: 22rem; overflow: hidden; text-overflow: ellipsis; }
.list :checked { counter-increment: chosen; }
.list tr:has(:checked) { background: color-mix(in srgb, var(--accent) 10%, var(--card)); }
.pick { position: sticky; left: 0; width: 1%; background: var(--card); }
.pick a { color: var(--accent); }
tr:has(:checked) .pick, tbody tr:hover .pick { background: inherit; }
.selection { position: sticky; bottom: 1rem; display: flex; align-items: baseline; gap: 1rem; width: fit-content; margin: 1rem auto 0;
  padding: 0.6rem 1rem; border: 1px solid var(--edge); border-radius: 8px; background: var(--card); box-shadow: 0 4px 16px #0003; }
.selection::before { content: counter(chosen) " selected"; font-weight: 600; white-space: nowrap; }
.list:not(:has(:checked)) .selection { display: none; }
.who { white-space: normal; }
`;

const PHONE = `
@media (max-width: 44rem) {
  header { gap: 0 0.75rem; }
  header nav { order: 1; width: 100%; justify-content: space-between; gap: 0.25rem; font-size: 0.875rem; }
  .page { flex-direction: column; align-items: stretch; gap: 1rem; padding-top: 1rem; }
  .heading:has(a + a) h1 { width: 100%; }
  .cards { grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); font-size: 0.875rem; }
  .backlogs { grid-column: 1 / -1; }
  .sidebar { position: static; flex: none; flex-direction: row; }
  input:not([type="checkbox"]), input.code, select, textarea, textarea.code { font-size: 1rem; }
  button, .button, .confirm summary { padding-block: 0.45rem; }
  .field { grid-template-columns: minmax(0, 1fr) auto; }
  .control { order: 1; grid-column: 1 / -1; }
  .save span { display: none; }
  .name:has(input) { grid-column: 1 / -1; }
  .wide { min-width: 0; }
  .path { width: 55%; white-space: normal; }
  .path + .wide { width: auto; }
  :is(.waterfall, .entries, .classes) thead { display: none; }
  :is(.waterfall, .entries, .classes) tr { display: grid; grid-template-columns: 1fr auto auto; align-items: center; padding: 0.5rem 0; }
  .entries tr { grid-template-columns: auto auto 1fr auto; }
  :is(.waterfall, .entries, .classes) tr + tr { border-top: 1px solid var(--line); }
  :is(.waterfall, .entries, .classes) td { width: auto; padding-block: 0.15rem; border: 0; }
  .fragment, .track, .entries .wide, .who { grid-column: 1 / -1; }
  .track { order: 1; }
  .classes .who { position: relative; padding-left: 3.5rem; }
  .who::before { content: attr(data-label); position: absolute; top: 0.3rem; left: 0.75rem; color: var(--faint); font-size: 0.75rem; }
}
`;

export const STYLE = BASE + FRAME + FORMS + CONTENT + LISTS + PHONE;

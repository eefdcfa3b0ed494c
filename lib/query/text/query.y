// The text query language. After a change, run:
//   node lib/cli/bin.ts grammar lib/query/text/query.y --parser lib/query/text/parser.generated.ts --no-report

%{
import { and, type Comparison, or } from '../query.ts';
import type { Clause, Clauses, Column, Ordering, Term } from './clause-types.ts';
import type { TextField } from './reading.ts';
import * as clauses from './clauses.ts';
import type { TextCondition, Test } from './conditions.ts';
import * as conditions from './conditions.ts';
import type { TextReading, Word } from './reading.ts';
import type { PreparedStatement } from './statement.ts';
import type { Value } from './values.ts';
import * as values from './values.ts';
%}

%param <TextReading> reading
%caseless

%define LETTER /[A-Za-z_\u00c0-\u1fff\u3040-\ud7ff]/
%define WORD   /{LETTER}({LETTER}|\d)*/

%skip /\s+/
%token NAME      'a name'        /{WORD}/
%token QUOTED    'a `name`'      /`([^`\\]|\\.)*`/
%token POSITION  'a position'    /\.\d+/
%token STRING    'a string'      /"([^"\\]|\\.)*"|'([^'\\]|\\.)*'/
%token NUMBER    'a number'      /-?\d+(\.\d+)?([eE][+-]?\d+)?/
%token PATTERN   'a /pattern/'   /\/([^\/\\\r\n]|\\.)+\/[a-z]*/
%token PARAMETER 'a :parameter'  /:{WORD}/

// No word is reserved: a keyword that does not fit where it stands is read as a name.
%fallback NAME
  'where' 'group' 'order' 'by' 'select' 'as' 'include' 'limit' 'skip' 'after' 'with' 'removed' 'asc' 'desc'
  'and' 'or' 'not' 'true' 'false' 'null' 'readable' 'in' 'between' 'exists' 'has' 'all' 'only'
  'contains' 'starts' 'ends' 'matches' 'flags' 'search' 'case' 'diacritic' 'sensitive'
  'within' 'km' 'miles' 'radians' 'of' 'covers'

%type <PreparedStatement> statement
%type <Clauses> clauses
%type <Clause> clause
%type <Column[]> columns
%type <Column> column
%type <Ordering[]> orderings
%type <Ordering> ordering
%type <Term> term
%type <Term[]> terms
%type <TextField[]> includes
%type <TextField> field field_or_all
%type <TextCondition[]> disjunction conjunction
%type <TextCondition> filter negation condition
%type <Test> test negatable
%type <Comparison> comparison
%type <conditions.Anchor> anchor
%type <conditions.Unit> unit
%type <boolean> descending case_sensitive diacritic_sensitive
%type <Value> value list parameter
%type <Value[]> values some_values
%type <[Word, Value][]> entries
%type <[Word, Value]> entry
%type <Word> name key
%type <Token> open open_list open_object not

%%

statement
  : name clauses                      { $$ = clauses.statement(reading, $1, $2); }
  ;
clauses
  : %empty                            { $$ = {}; }
  | clauses clause                    { $$ = clauses.add(reading, $1, $2); }
  ;
clause
  : 'where' filter                    { $$ = [$1, { filter: $2 }]; }
  | 'group' 'by' terms                { $$ = [$1, { by: $3 }]; }
  | 'select' columns                  { $$ = [$1, { columns: $2 }]; }
  | 'select' '(' ')'                  { $$ = [$1, { columns: [] }]; }
  | 'include' includes                { $$ = [$1, { include: $2 }]; }
  | 'order' 'by' orderings            { $$ = [$1, { order: $3 }]; }
  | 'limit' value                     { $$ = [$1, { limit: values.count(reading, $2) }]; }
  | 'skip' value                      { $$ = [$1, { skip: values.count(reading, $2) }]; }
  | 'after' value                     { $$ = [$1, { after: values.cursor(reading, $2) }]; }
  | 'with' 'removed'                  { $$ = [$1, { removed: true }]; }
  ;

columns
  : column                            { $$ = [$1]; }
  | columns ',' column                { $$ = reading.append($1, $3); }
  ;
column
  : term
  | '*'                               { $$ = { start: $1.start, path: [] }; }
  | term 'as' name                    { $$ = { ...$1, alias: $3 }; }
  ;
orderings
  : ordering                          { $$ = [$1]; }
  | orderings ',' ordering            { $$ = reading.append($1, $3); }
  ;
ordering
  : term descending                   { $$ = { ...$1, descending: $2 }; }
  ;
descending
  : %empty                            { $$ = false; }
  | 'asc'                             { $$ = false; }
  | 'desc'                            { $$ = true; }
  ;
terms
  : term                              { $$ = [$1]; }
  | terms ',' term                    { $$ = reading.append($1, $3); }
  ;
term
  : field
  | NAME open '*' close               { $$ = clauses.call($1, []); }
  | NAME open field close             { $$ = clauses.call($1, $3.path); }
  | NAME open field ',' value close   { $$ = { ...clauses.call($1, $3.path), argument: $5 }; }
  ;

includes
  : field_or_all                      { $$ = [$1]; }
  | includes ',' field_or_all         { $$ = reading.append($1, $3); }
  ;
field_or_all
  : field
  | '*'                               { $$ = { start: $1.start, path: ['*'] }; }
  ;
field
  : name                              { $$ = { start: $1.start, path: [$1.text] }; }
  | field '.' name                    { $$ = clauses.descend(reading, $1, $3); }
  | field POSITION                    { $$ = clauses.descend(reading, $1, { ...$2, text: $2.text.slice(1) }); }
  ;
name
  : NAME
  | QUOTED                            { $$ = reading.unquote($1); }
  ;

filter
  : disjunction                       { $$ = conditions.join(or, $1); }
  ;
disjunction
  : conjunction                       { $$ = [conditions.join(and, $1)]; }
  | disjunction 'or' conjunction      { $$ = $1; $$.push(conditions.join(and, $3)); }
  ;
conjunction
  : negation                          { $$ = [$1]; }
  | conjunction 'and' negation        { $$ = $1; $$.push($3); }
  ;
negation
  : condition
  | not negation                      { $$ = conditions.negate($2); reading.leave(); }
  | open filter close                 { $$ = $2; }
  ;
condition
  : field test                        { $$ = conditions.onField(reading, $1, $2); }
  | 'readable' 'by' list              { $$ = conditions.readableBy(reading, $3); }
  | 'true'                            { $$ = conditions.always(reading, $1, true); }
  | 'false'                           { $$ = conditions.always(reading, $1, false); }
  ;
test
  : negatable
  | 'not' negatable                   { $$ = conditions.opposite($2); }
  | comparison value                  { $$ = conditions.compare($1, $2); }
  | '!=' value                        { $$ = conditions.opposite(conditions.compare('eq', $2)); }
  ;
comparison
  : '='                               { $$ = 'eq'; }
  | '<'                               { $$ = 'lt'; }
  | '<='                              { $$ = 'lte'; }
  | '>'                               { $$ = 'gt'; }
  | '>='                              { $$ = 'gte'; }
  ;
negatable
  : 'in' list                         { $$ = conditions.member('in', $2); }
  | 'between' value 'and' value       { $$ = conditions.between($2, $4); }
  | 'exists'                          { $$ = conditions.exists; }
  | 'has' 'all' list                  { $$ = conditions.hasAll(reading, $3); }
  | 'has' 'only' list                 { $$ = conditions.member('containedBy', $3); }
  | anchor value case_sensitive       { $$ = conditions.substring(reading, $1, $2, $3); }
  | 'matches' PATTERN                 { $$ = conditions.matchesLiteral(reading, $2); }
  | 'matches' value                   { $$ = conditions.matches(reading, $2, values.constant($1, '')); }
  | 'matches' value 'flags' value     { $$ = conditions.matches(reading, $2, $4); }
  | 'search' value case_sensitive diacritic_sensitive
                                      { $$ = conditions.search(reading, $2, $3, $4); }
  | 'within' value unit 'of' value    { $$ = conditions.withinSphere(reading, $2, $3, $5); }
  | 'within' value                    { $$ = conditions.withinShape(reading, $2); }
  | 'covers' value                    { $$ = conditions.covers(reading, $2); }
  ;
anchor
  : 'contains'                        { $$ = 'anywhere'; }
  | 'starts' 'with'                   { $$ = 'start'; }
  | 'ends' 'with'                     { $$ = 'end'; }
  ;
case_sensitive
  : %empty                            { $$ = false; }
  | 'case' 'sensitive'                { $$ = true; }
  ;
diacritic_sensitive
  : %empty                            { $$ = false; }
  | 'diacritic' 'sensitive'           { $$ = true; }
  ;
unit
  : 'km'                              { $$ = 'kilometers'; }
  | 'miles'                           { $$ = 'miles'; }
  | 'radians'                         { $$ = 'radians'; }
  ;

list
  : value
  | open values close                 { $$ = values.array($1, $2); }
  ;
value
  : STRING                            { $$ = values.constant($1, reading.unquote($1).text); }
  | NUMBER                            { $$ = values.number(reading, $1); }
  | 'true'                            { $$ = values.constant($1, true); }
  | 'false'                           { $$ = values.constant($1, false); }
  | 'null'                            { $$ = values.constant($1, null); }
  | parameter
  | NAME open values close            { $$ = values.call(reading, $1, $3); }
  | NAME                              { $$ = values.bareWord(reading, $1); }
  | open_list values close_list       { $$ = values.array($1, $2); }
  | open_object close_object          { $$ = values.object($1, []); }
  | open_object entries close_object  { $$ = values.object($1, $2); }
  ;
parameter
  : PARAMETER                         { $$ = values.required(reading, $1); }
  | PARAMETER '?'                     { $$ = values.optional(reading, $1); }
  | PARAMETER otherwise value         { $$ = values.defaulted(reading, $1, $3); reading.leave(); }
  ;
values
  : %empty                            { $$ = []; }
  | some_values
  ;
some_values
  : value                             { $$ = [$1]; }
  | some_values ',' value             { $$ = $1; $$.push($3); }
  ;
entries
  : entry                             { $$ = [$1]; }
  | entries ',' entry                 { $$ = $1; $$.push($3); }
  ;
entry
  : key ':' value                     { $$ = [$1, $3]; }
  | key PARAMETER                     { $$ = [$1, values.tightKeyword(reading, $2)]; }
  ;
key
  : NAME
  | STRING                            { $$ = reading.unquote($1); }
  ;

// Whatever nests goes through these, so that its depth is refused as soon as it is read.
not          : 'not' { reading.enter($1); } ;
otherwise    : '??'  { reading.enter($1); } ;
open         : '('   { reading.enter($1); } ;
open_list    : '['   { reading.enter($1); } ;
open_object  : '{'   { reading.enter($1); } ;
close        : ')'   { reading.leave(); } ;
close_list   : ']'   { reading.leave(); } ;
close_object : '}'   { reading.leave(); } ;

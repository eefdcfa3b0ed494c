%{
const ESCAPES = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
%}

%output javascript
%define HEX /[0-9a-f]/i
%skip /[ \t\r\n]+/
%token STRING /"([^"\\\x00-\x1f]|\\["\\\/bfnrt]|\\u{HEX}{4})*"/
%token NUMBER /-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/

%%

value
  : string
  | NUMBER           { $$ = Number($1.text); }
  | 'true'           { $$ = true; }
  | 'false'          { $$ = false; }
  | 'null'           { $$ = null; }
  | '[' ']'          { $$ = []; }
  | '[' items ']'    { $$ = $2; }
  | '{' '}'          { $$ = {}; }
  | '{' members '}'  { $$ = Object.fromEntries($2); }
  ;
items   : value { $$ = [$1]; } | items ',' value { $1.push($3); } ;
members : member { $$ = [$1]; } | members ',' member { $1.push($3); } ;
member  : string ':' value { $$ = [$1, $3]; } ;
string  : STRING { $$ = $1.text.slice(1, -1).replace(/\\(?:u(.{4})|(.))/g, decode); } ;

%%

function decode(_, hex, char) {
  return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[char] ?? char);
}

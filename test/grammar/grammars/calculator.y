%skip /\s+/
%token NUMBER 'a number' /\d+(\.\d+)?/

%nonassoc '<'
%left '+' '-'
%left '*' '/'
%right NEGATE
%right '^'

%type <number> expr

%%

expr
  : NUMBER                 { $$ = Number($1.text); }
  | expr '<' expr          { $$ = Number($1 < $3); }
  | expr '+' expr          { $$ = $1 + $3; }
  | expr '-' expr          { $$ = $1 - $3; }
  | expr '*' expr          { $$ = $1 * $3; }
  | expr '/' expr          { $$ = $1 / $3; }
  | base=expr '^' n=expr   { $$ = base ** n; }
  | '-' expr %prec NEGATE  { $$ = -$2; }
  | '(' expr ')'           { $$ = $2; }
  ;

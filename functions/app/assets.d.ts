// The bundler gives these imports as text. With `?script`, it is the module bundled for browsers.
declare module '*.css' {
  const text: string;
  export default text;
}
declare module '*.html' {
  const text: string;
  export default text;
}
declare module '*.svg' {
  const text: string;
  export default text;
}
declare module '*?script' {
  const text: string;
  export default text;
}

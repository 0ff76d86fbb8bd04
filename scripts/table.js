// Prints the Markdown tables that the scripts measure for the manual.
export const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function heading(...cells) {
  row(...cells);
  row(...cells.map(() => '---'));
}

import { join, relative } from 'node:path';
import ts from 'typescript';

export const ROOT = join(__dirname, '../..');

/** Some files under the project's settings. `virtual` adds files by their text. */
export function programOf(files: string[], virtual: Record<string, string> = {}) {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => virtual[name] ?? ts.sys.readFile(name);
  return ts.createProgram([...files, ...Object.keys(virtual)], options, host);
}

/** The compiler's complaints about some files. */
export function typeErrors(files: string[], virtual: Record<string, string> = {}) {
  const program = programOf(files, virtual);
  const roots = [...files, ...Object.keys(virtual)];
  return roots
    .map((name) => program.getSourceFile(name)!)
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const line = file!.text.split('\n')[file!.getLineAndCharacterOfPosition(start!).line]!.trim();
      return `${relative(ROOT, file!.fileName)}: ${line}\n  ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
}

export function sourcesIn(folder: string) {
  return ts.sys.readDirectory(join(ROOT, folder), ['.ts']);
}

// Runs Biome and TypeScript's checker on every JavaScript file that is not listed in
// unchecked-javascript.json. With --write, Biome also formats those files and mends what it can.

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import ts from "typescript";

const FOLDERS = ["static", "tests", "tools"];
const UNCHECKED = "tools/unchecked-javascript.json";

/** @returns {string[]} the paths to check, from the project's root */
function filesToCheck() {
  /** @type {string[]} */
  const unchecked = JSON.parse(readFileSync(UNCHECKED, "utf8"));
  const gone = unchecked.filter((path) => !existsSync(path));
  if (gone.length) throw new Error(`Take these missing files out of ${UNCHECKED}: ${gone}`);
  return FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
  ).filter((path) => /\.[cm]?js$/.test(path) && !unchecked.includes(path));
}

/**
 * @param {string[]} files
 * @param {boolean} mends
 */
function passesBiome(files, mends) {
  const biome = createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome");
  const options = ["--error-on-warnings", ...(mends ? ["--write"] : [])];
  const command = [biome, "check", ...options, ...files];
  return spawnSync(process.execPath, command, { stdio: "inherit" }).status === 0;
}

/**
 * Does what `tsc --checkJs` does, but asks only for the errors in `files`. The command itself
 * would also report every unchecked file that one of them imports.
 *
 * @param {string[]} files
 * @param {string[]} moreTypes type packages to add to those in tsconfig.json
 */
function passesTypes(files, moreTypes) {
  const { config, error } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
  const { options, errors } = ts.parseJsonConfigFileContent(
    config,
    ts.sys,
    resolve(),
    undefined,
    resolve("tsconfig.json"),
  );
  const types = [...(options.types ?? []), ...moreTypes];
  const program = ts.createProgram(files, { ...options, types });
  const sources = files.map((path) => program.getSourceFile(path));
  const problems = [
    ...(error ? [error] : errors),
    ...program.getOptionsDiagnostics(),
    ...sources.flatMap((source) => program.getSyntacticDiagnostics(source)),
    ...sources.flatMap((source) => program.getSemanticDiagnostics(source)),
  ];
  const host = ts.createCompilerHost(options);
  process.stderr.write(ts.formatDiagnostics(problems, host));
  return problems.length === 0;
}

const files = filesToCheck();
// A page has none of Node's modules and globals, so its files are checked without their types.
const forPages = files.filter((path) => path.startsWith("static/"));
const forNode = files.filter((path) => !forPages.includes(path));
const results = {
  Biome: passesBiome(files, process.argv.includes("--write")),
  TypeScript: [passesTypes(forPages, []), passesTypes(forNode, ["node"])].every(Boolean),
};
for (const [tool, hasPassed] of Object.entries(results)) {
  console.log(`${tool} ${hasPassed ? "passed" : "failed"} on ${files.length} files.`);
  if (!hasPassed) process.exitCode = 1;
}

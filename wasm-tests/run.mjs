// Runs each test that a module exports, in an instance of its own: node run.mjs FILE.wasm
//
// It binds the cache's imports itself. They pass only numbers, and the wasm-bindgen command, which
// would do it for an application, takes longer to build than all the platforms take to check.

import { readFileSync } from "node:fs";

const module = new WebAssembly.Module(readFileSync(process.argv[2]));

/** @param {string} test */
function run(test) {
  let shift = 0;
  const bindings = {
    now: () => Date.now() + shift,
    random: Math.random,
    /** @param {number} seconds */
    shift_date: (seconds) => (shift += 1000 * seconds),
    /** @param {number} start @param {number} length */
    print: (start, length) => console.log(Buffer.from(exports.memory.buffer, start, length).toString()),
  };
  const imports = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    const unbound = () => {
      throw new Error(`${name} is not bound`);
    };
    (imports[from] ??= {})[name] = bindings[name.replace(/^__wbg_(\w+)_[0-9a-f]+$/, "$1")] ?? unbound;
  }
  const { exports } = new WebAssembly.Instance(module, imports);
  return exports[test]();
}

const names = WebAssembly.Module.exports(module).map(({ name }) => name);
const tests = names.filter((name) => name.startsWith("test_")).map((name) => [name, () => run(name)]);
if (tests.length === 0) throw new Error("the module exports no tests");
tests.push([
  "test_hash_keys_differ_between_runs",
  () => {
    if (run("hash_of_zero") === run("hash_of_zero")) throw new Error("they are the same");
  },
]);

let failed = 0;
for (const [name, test] of tests) {
  try {
    test();
    console.log(`${name} ... ok`);
  } catch (error) {
    failed += 1;
    console.log(`${name} ... FAILED: ${error.stack}`);
  }
}
console.log(`${tests.length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;

// Calls the code of `xlreserve build-lite` in Pyodide: a line of JSON in, a line of JSON out.
//   node pyodide.mjs RUNTIME DATA SITE
// SITE holds the ready-made workbook's tabs, and the pure Python packages that RUNTIME may lack.
// DATA stands for Lite's files, and holds those of the manual route.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const [runtime, data, site] = process.argv.slice(2);
// Pyodide would look on the web for a package that RUNTIME lacks.
globalThis.fetch = async (address) => {
  throw new Error(`${address} is not in ${runtime}`);
};
const opened = [];
globalThis.Excel = { createWorkbook: async (base64) => opened.push(base64) };
const { loadPyodide } = await import(pathToFileURL(join(runtime, "pyodide.mjs")));
const python = await loadPyodide({ packageCacheDir: runtime, stdout: console.error });

const wanted = readFileSync(join(data, "requirements.txt"), "utf8").trim().split("\n");
const supplied = readdirSync(site);
await python.loadPackage(
  wanted.filter((name) => !supplied.includes(name)),
  { messageCallback: console.error },
);
for (const [inside, root] of [["/data", data], ["/site", site]]) {
  python.FS.mkdir(inside);
  python.FS.mount(python.FS.filesystems.NODEFS, { root }, inside);
}

const call = python.runPython(`
import contextlib, io, json, runpy, sys

sys.path.append("/site")
from fake_book import Book

module = runpy.run_path("/site/main.py")

async def call(name, arguments):
    try:
        if name == "manual":
            return json.dumps(runpy.run_path("/data/main.py")["ZEFF"](*arguments.to_py()))
        if name.isupper():
            return json.dumps(module[name](*arguments.to_py()), allow_nan=False)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            await module[name](Book(**arguments.to_py()[0]))
        return json.dumps(printed.getvalue())
    except Exception as error:
        return json.dumps({"raised": str(error)})

call
`);
for await (const line of createInterface({ input: process.stdin })) {
  const [name, given] = JSON.parse(line);
  console.log(name === "opened" ? JSON.stringify(opened.pop()) : await call(name, given));
}

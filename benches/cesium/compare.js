// CesiumJS and horizon-globe on the same loopback tiles. docs/performance.md says how to run it.

import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import { chromium } from "playwright-core";

import { measureCesium } from "./page.js";
import { MANIFEST, heightAt, tile } from "./tiles.js";

/** @typedef {import("./page.js").Figures} Figures */

const [program = "horizon-globe", browserPath = "/usr/bin/chromium"] = process.argv.slice(2);
const SIZE = { width: 1920, height: 1080 };
const MODES = ["ellipsoid", "terrain"];
// Longitude, latitude, metres over the ground, heading and pitch.
const VIEWS = {
  orbit: [10, 5, 400_000, 40, -25],
  airliner: [4, 3, 9000, 70, -8],
  ridge: [2.1, 1.3, 600, 200, -3],
  valley: [-3.2, 2.05, 30, 120, 2],
  sea: [36, 3, 50, 270, 0],
};
const CESIUM = join(dirname(fileURLToPath(import.meta.resolve("cesium/package.json"))), "Build/Cesium");
const PAGE = `<!doctype html><body style="margin: 0"><style>canvas, div { width: 100vw; height: 100vh }</style>
  <div></div><script src="/cesium/Cesium.js"></script>`;
// A page must be isolated for its clock to be finer than 100 µs.
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };

let requested = 0;

/** @type {(path: string) => Promise<[type: string, body: string | Buffer]>} */
async function content(path) {
  const address = path.match(/^\/(\d+)\/(\d+)\/(\d+)\.terrain$/);
  if (address) {
    requested++;
    return ["application/octet-stream", tile(...address.slice(1).map(Number))];
  } else if (path === "/layer.json") {
    return ["application/json", MANIFEST];
  } else if (path === "/") {
    return ["text/html", PAGE];
  }
  const type = path.endsWith(".js") ? "text/javascript" : "application/octet-stream";
  return [type, await readFile(join(CESIUM, path.replace("/cesium", "")))];
}

const server = createServer((request, reply) =>
  content(new URL(request.url, "http://127.0.0.1").pathname).then(
    ([type, body]) => reply.writeHead(200, { "Content-Type": type, ...ISOLATION }).end(body),
    () => reply.writeHead(404).end(),
  ),
);
await once(server.listen(0, "127.0.0.1"), "listening");
const site = `http://127.0.0.1:${server.address().port}/`;
const browser = await chromium.launch({
  executablePath: browserPath,
  args: ["--enable-unsafe-swiftshader", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});

/** @type {(pose: number[]) => Promise<Figures>} */
async function theirs(pose) {
  const page = await browser.newPage({ viewport: SIZE });
  await page.goto(site);
  const figures = await page.evaluate(measureCesium, { terrain: site, pose });
  await page.close();
  return figures;
}

/** @type {(pose: number[], mode: string) => Promise<Figures>} */
async function ours(pose, mode) {
  const flags = `--no-cache --imagery none --datum ellipsoid --size ${SIZE.width}x${SIZE.height} --culling ${mode}`;
  const words = ["stats", "--json", ...flags.split(" "), "--terrain", `${site}layer.json`, "--camera", pose.join()];
  const { stdout } = await promisify(execFile)(program, words, { env: { ...process.env, NO_PROXY: "127.0.0.1" } });
  const { drawn, select_micros } = JSON.parse(stdout);
  return { drawn, micros: select_micros };
}

const rows = {};
const totals = {};
for (const [view, [lon, lat, overGround, heading, pitch]] of Object.entries(VIEWS)) {
  const pose = [lon, lat, heightAt(lon, lat) + overGround, heading, pitch];
  for (const name of ["CesiumJS", ...MODES]) {
    requested = 0;
    const { drawn, micros } = await (MODES.includes(name) ? ours(pose, name) : theirs(pose));
    const row = { drawn, requested, "selection, µs": Math.round(micros) };
    rows[`${view}: ${name}`] = row;
    const total = (totals[`all: ${name}`] ??= {});
    for (const [key, value] of Object.entries(row)) {
      total[key] = (total[key] ?? 0) + value;
    }
  }
}
console.table({ ...rows, ...totals });
await browser.close();
server.close();

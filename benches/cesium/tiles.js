// A made-up planet of ridges and seas, as heightmap-1.0 tiles, which both programs take as they are.

export const DEEPEST_LEVEL = 13;
export const MANIFEST = JSON.stringify({
  tilejson: "2.1.0",
  format: "heightmap-1.0",
  version: "1.0.0",
  scheme: "tms",
  maxzoom: DEEPEST_LEVEL,
  tiles: ["{z}/{x}/{y}.terrain"],
});

const SIDE = 65;
const CODES_PER_METRE = 5;
const LOWEST_METRES = -1000;
const ALL_CHILDREN = 15;
const RADIANS = Math.PI / 180;
// Each set of ridges has this many waves in a radian, and is this many metres high.
const RIDGES = [
  [90, 1500],
  [260, 1100],
  [700, 600],
  [1900, 220],
  [5200, 70],
];
const CONTINENT_WAVES = 3;

/** @type {(lon: number, lat: number) => number} Metres, at a place in degrees. */
export function heightAt(lon, lat) {
  const x = Math.cos(lat * RADIANS) * Math.cos(lon * RADIANS);
  const y = Math.cos(lat * RADIANS) * Math.sin(lon * RADIANS);
  const z = Math.sin(lat * RADIANS);
  const land = Math.max(0, Math.cos(CONTINENT_WAVES * y) * Math.cos(CONTINENT_WAVES * z));
  let metres = 0;
  for (const [waves, height] of RIDGES) {
    const wave = Math.sin(waves * (y + z / 2) + 2 * Math.sin(waves * (z - y) / 2 + x));
    metres += height * (1 - Math.abs(wave));
  }
  return metres * land;
}

/** @type {(level: number, column: number, rowFromSouth: number) => Buffer} */
export function tile(level, column, rowFromSouth) {
  const degrees = 180 / 2 ** level;
  // The heights, then which children there are, then a water mask of one byte.
  const bytes = Buffer.alloc(2 * SIDE * SIDE + 2);
  for (let row = 0; row < SIDE; row++) {
    for (let step = 0; step < SIDE; step++) {
      const lon = (column + step / (SIDE - 1)) * degrees - 180;
      const lat = (rowFromSouth + 1 - row / (SIDE - 1)) * degrees - 90;
      const code = Math.round((heightAt(lon, lat) - LOWEST_METRES) * CODES_PER_METRE);
      bytes.writeUInt16LE(code, 2 * (row * SIDE + step));
    }
  }
  bytes[2 * SIDE * SIDE] = level < DEEPEST_LEVEL ? ALL_CHILDREN : 0;
  return bytes;
}

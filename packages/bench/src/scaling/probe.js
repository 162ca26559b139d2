// The process in which one figure about scaling is taken.
import { items } from "../data/items.js";
import { SELECT_ONE } from "../data/statements.js";
import { serve } from "../harness/child.js";
import { median } from "../harness/median.js";
import { quern } from "../quern.js";

const MEMORY_SAMPLES = 10;
const RUNS = 11;

/** Times a pass over rows, and looks at the memory in use ten times on the way, with the clock stopped. */
class Meter {
  #every;
  #rows = 0;
  #bytes = 0;
  #start = performance.now();

  constructor(rows) {
    this.#every = rows / MEMORY_SAMPLES;
  }

  count() {
    if (++this.#rows % this.#every > 0) return;
    const stopped = performance.now();
    // Dead buffers are freed in the background, and are counted until the next collection has waited for that.
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    this.#bytes = Math.max(this.#bytes, heapUsed + external);
    this.#start += performance.now() - stopped;
  }

  finish() {
    return { rows: this.#rows, seconds: (performance.now() - this.#start) / 1000, megabytes: this.#bytes / 2 ** 20 };
  }
}

/** By what grows: its smaller size, and the arguments of `render` for a size. */
const GROWING = {
  parameters: [6000, (size) => [`select ${Array(size).fill("?").join(", ")}`, Array(size).fill(1)]],
  "`pairs` entries": [6000, (size) => ["insert into t values @{pairs, ?, (:v)}", [Array(size).fill(1)]]],
  "statement length": [100_000, (size) => [`select ${"a, 'b', /* c */ ".repeat(size / 16)} ?`, [1]]],
};

let jdbc;
let statements = 0;

serve({
  open(url) {
    jdbc = new quern.JdbcTemplate(quern.createDataSource(url));
  },

  async load(count) {
    const meter = new Meter(count);
    function* rows() {
      for (const row of items(count)) {
        meter.count();
        yield row;
      }
    }
    const rowsStored = await jdbc.bulkInsert("sink", rows());
    return { ...meter.finish(), rows: rowsStored };
  },

  async stream(count) {
    const meter = new Meter(count);
    for await (const _ of jdbc.queryForStream("select * from sink")) meter.count();
    return meter.finish();
  },

  /** Microseconds to bind a statement that is in the cache. */
  bind() {
    const calls = 200_000;
    const bindAll = () => {
      for (let id = 0; id < calls; id++) jdbc.render(SELECT_ONE, id);
    };
    return (medianMs(bindAll) * 1000) / calls;
  },

  /** How many times as long ten times the size takes to compile and bind. */
  growth() {
    const msEach = ([text, args], times) => {
      const renderAll = () => {
        for (let n = 0; n < times; n++) jdbc.render(`/* ${++statements} */ ${text}`, args);
      };
      return timeOnce(renderAll) / times;
    };
    return Object.entries(GROWING).map(([what, [size, make]]) => {
      const [small, large] = [make(size), make(size * 10)];
      // Ten small ones to a sample. Most single ones fall between two garbage collections, and no large one does.
      const factors = Array.from({ length: RUNS * 3 }, () => msEach(large, 1) / msEach(small, 10));
      return { what, size, factor: median(factors.slice(RUNS)) };
    });
  },
});

function medianMs(work) {
  return median(Array.from({ length: RUNS }, () => timeOnce(work)));
}

function timeOnce(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

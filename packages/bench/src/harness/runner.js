// The process of one contender.
import { openContender } from "../plan/contenders.js";
import { workloads } from "../plan/workloads.js";
import { serve } from "./child.js";

let workload;
let operation;
let turn = 0;

serve({
  async open(contender, url, workloadName) {
    workload = workloads[workloadName];
    operation = (await openContender(contender, url))[workload.operation];
  },

  once: (nth) => operation(workload.input(nth)),

  /** Calls until the time is up or the calls are made, and gives the units a second and the processor time of each. */
  async round(ms, calls = Infinity) {
    const { input, callers, units } = workload;
    const first = turn;
    const cpu = process.cpuUsage();
    const start = performance.now();
    const caller = async () => {
      do await operation(input(turn++));
      while (performance.now() - start < ms && turn - first < calls);
    };
    await Promise.all(Array.from({ length: callers }, caller));
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(cpu);
    const done = (turn - first) * units;
    return { rate: done / seconds, cpuMicros: (user + system) / done };
  },
});

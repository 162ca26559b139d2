import { ParameterError, type Phrase } from "@quern/core";
import type { Condition } from "./predicates.ts";

interface Term {
  readonly or: boolean;
  readonly negated: boolean;
  readonly condition: Condition;
}

/** Conditions in a row, joined as in SQL: `and` binds tighter than `or`. It is immutable. */
export class Junction {
  static readonly EMPTY = new Junction([], false, false);

  readonly #terms: readonly Term[];
  /** What stands before the next condition. */
  readonly #or: boolean;
  readonly #negated: boolean;

  private constructor(terms: readonly Term[], or: boolean, negated: boolean) {
    this.#terms = terms;
    this.#or = or;
    this.#negated = negated;
  }

  /** The whole as one condition, or `undefined` if it has none. */
  get condition(): Condition | undefined {
    if (this.#or || this.#negated) throw new ParameterError(`${this.#or ? "or" : "not"}() has no condition after it`);
    const terms = this.#terms;
    if (terms.length <= 1 && !terms[0]?.negated) return terms[0]?.condition;
    return (source) => {
      const parts = terms.map(
        ({ or, negated, condition }, at): Phrase => [
          at === 0 ? "" : or ? " or " : " and ",
          negated ? ["not (", condition(source), ")"] : condition(source),
        ],
      );
      return terms.some(({ or }) => or) ? ["(", parts, ")"] : parts;
    };
  }

  or(): Junction {
    return new Junction(this.#terms, true, this.#negated);
  }

  not(): Junction {
    return new Junction(this.#terms, this.#or, !this.#negated);
  }

  /** With no condition, the `or` or `not` before it drops out too. */
  add(condition: Condition | undefined): Junction {
    const term = condition && { or: this.#or, negated: this.#negated, condition };
    return new Junction(term ? [...this.#terms, term] : this.#terms, false, false);
  }
}

export function allOf(conditions: readonly Condition[]): Condition | undefined {
  return conditions.reduce((all, condition) => all.add(condition), Junction.EMPTY).condition;
}

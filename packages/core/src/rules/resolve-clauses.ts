import { ParameterError } from "../errors/errors.ts";
import type { Token } from "../sql/tokens.ts";
import { wordSet } from "../sql/word-set.ts";
import { Marker, Value } from "../statement/pieces.ts";

const VERBS = wordSet("select insert update delete");
const CLAUSES = wordSet("select from join on where group having order");
const OPERATORS = wordSet("and or not");
/** A condition can follow these directly. */
const OPENERS = wordSet("where having on and or not ( when");
/** These end a list of conditions or assignments. */
const CLOSERS = wordSet(
  ") ; where from group having window order limit offset fetch for lock union intersect except returning on join left right inner cross full natural",
);
/** A `where` made of these alone, such as `1 = 1`, filters nothing. */
const TRIVIAL = wordSet("where and or ( ) 0 1 = true");

/** A statement, or what one pair of parentheses encloses. */
interface Level {
  verb: string;
  clause: string;
  /** What dropped out just before the next token. */
  gap: "condition" | "text" | "assignment" | undefined;
  /** Conditions after this `on` belong to the join, because more of the `from` follows. */
  staysInJoin: boolean;
  droppedCondition: boolean;
  droppedAssignment: boolean;
  assigns: boolean;
  filtered: boolean;
  filteredByValue: boolean;
  emptySubquery: boolean;
}

/**
 * Replaces the markers that rules left with `where`, `and`, `or`, `set` and commas, removes the keywords that a
 * dropped rule leaves dangling, and refuses an update or delete that has lost its whole filter.
 */
export function resolveClauses(tokens: readonly Token[], allowEmptyWhere: boolean): Token[] {
  return new ClauseResolver(tokens, allowEmptyWhere).run();
}

class ClauseResolver {
  readonly #input: readonly Token[];
  readonly #allowEmptyWhere: boolean;
  readonly #output: Token[] = [];
  /** The places in the output of the tokens that are not blank. */
  readonly #places: number[] = [];
  readonly #outer: Level[] = [];
  #level = newLevel("");
  #at = 0;

  constructor(input: readonly Token[], allowEmptyWhere: boolean) {
    this.#input = input;
    this.#allowEmptyWhere = allowEmptyWhere;
  }

  run(): Token[] {
    for (; this.#at < this.#input.length; this.#at++) {
      const token = this.#input[this.#at] as Token;
      if (token instanceof Marker) this.#marker(token);
      else if (token.word === "") this.#output.push(token);
      else if (this.#closeGap(token.word)) this.#emit(token);
    }
    this.#closeGap(";");
    this.#check(this.#level);
    return this.#output;
  }

  #marker(marker: Marker): void {
    const level = this.#level;
    if (level.gap !== undefined && (marker === Marker.and || marker === Marker.or))
      this.#dropOperatorsBefore(marker.keyword);
    const last = this.#last();
    if (marker === Marker.and || marker === Marker.or) {
      if (!OPENERS.has(last) || (last === "(" && this.#last(1) === "filter"))
        this.#keyword(this.#conjunction(marker.keyword));
      level.gap = undefined;
    } else if (marker === Marker.set) {
      if (level.clause !== "set") this.#keyword("set");
      else if (last !== "set" && last !== "," && last !== "update") this.#keyword(",");
      level.gap = undefined;
    } else if (marker === Marker.noAssignment) {
      level.droppedAssignment = true;
      level.gap = "assignment";
    } else if (marker === Marker.noCondition) {
      level.droppedCondition = true;
      level.gap = "condition";
    } else {
      level.droppedCondition ||= marker === Marker.noFilter || level.clause === "where";
      if (level.clause === "where" || level.clause === "having") level.gap ??= "text";
      else if (level.clause === "set") level.gap ??= "assignment";
    }
  }

  /** The word that puts a condition after what has been written. */
  #conjunction(wanted: string): string {
    const level = this.#level;
    if (level.clause === "where" || level.clause === "having") return wanted;
    if (level.clause === "group") return "having";
    if (level.clause === "on") level.staysInJoin ||= this.#moreOfFromFollows();
    const inGroup = level.verb === "" && this.#outer.length > 0 && this.#last() !== "(";
    return inGroup || (level.clause === "on" && level.staysInJoin) ? wanted : "where";
  }

  #moreOfFromFollows(): boolean {
    for (let at = this.#at + 1, depth = 0; at < this.#input.length && depth >= 0; at++) {
      const { word } = this.#input[at] as Token;
      if (word === "(") depth++;
      else if (word === ")") depth--;
      else if (depth > 0) continue;
      else if (word === "join" || word === "where" || word === "set" || word === ",") return true;
      else if (word === ";" || CLAUSES.has(word) || word === "limit" || word === "returning") return false;
    }
    return false;
  }

  /** Mends the text around a rule that dropped out, and says whether the next token stays. */
  #closeGap(next: string): boolean {
    const level = this.#level;
    const { gap } = level;
    level.gap = undefined;
    if (gap === undefined) return true;
    if (gap === "assignment") {
      if (next === ",")
        return level.clause === "set" ? !["set", ",", "update"].includes(this.#last()) : this.#instead("set");
      if (CLOSERS.has(next) && this.#last() === ",") this.#removeLast();
      return true;
    }
    const dangling = OPERATORS.has(this.#last()) && (CLOSERS.has(next) || next === "and" || next === "or");
    if (gap === "text" && dangling) this.#refuseWiderWrite();
    if (next === "and" || next === "or") {
      this.#dropOperatorsBefore(next);
      if (OPENERS.has(this.#last())) return false;
      return gap === "text" || this.#instead(this.#conjunction(next));
    }
    // `left(…)` is a function, and no join.
    if (!CLOSERS.has(next) || ((next === "left" || next === "right") && this.#input[this.#at + 1]?.word === "("))
      return true;
    while (OPERATORS.has(this.#last())) this.#removeLast();
    if (this.#last() === "where" || this.#last() === "having") {
      level.clause = this.#last() === "where" ? "from" : "group";
      this.#removeLast();
    } else if (next === ")" && this.#last() === "(" && OPENERS.has(this.#last(1))) {
      this.#removeLast();
      this.#leave();
      this.#level.gap = "text";
      return false;
    }
    return true;
  }

  /** A dropped condition takes its `not` with it, and of the conjunctions on its two sides the one that binds tighter. */
  #dropOperatorsBefore(next: string): void {
    while (this.#last() === "not") this.#removeLast();
    if (this.#last() === "and" && next === "or") this.#removeLast();
  }

  #emit(token: Token): void {
    const level = this.#level;
    const last = this.#last();
    const word = last === "." ? "name" : token.word;
    this.#places.push(this.#output.push(token) - 1);
    if (level.verb === "" && VERBS.has(word)) level.verb = word;
    // `is distinct from`, and the `from` in `extract(…)`, start no clause.
    const inQuery = level.verb !== "" || this.#outer.length === 0 || word === "where";
    if (inQuery && CLAUSES.has(word) && !(last === "distinct" && level.clause !== "select")) {
      level.clause = word;
      level.staysInJoin = false;
    } else if ((word === "set" && last !== "character") || (word === "update" && last === "key")) level.clause = "set";

    if (word === "(") {
      this.#outer.push(level);
      this.#level = newLevel(level.clause === "where" || level.clause === "having" ? level.clause : "");
    } else if (word === ")") this.#leave();
    else if (word === ";") {
      this.#check(level);
      this.#level = newLevel("");
    } else if (word === "limit" || word === "returning") level.clause = word;
    else if (level.clause === "where" && !TRIVIAL.has(word)) {
      level.filtered = true;
      level.filteredByValue ||= token instanceof Value;
    } else if (level.clause === "set" && word === "=") level.assigns = true;
  }

  #leave(): void {
    const inner = this.#level;
    const level = this.#outer.pop();
    if (level === undefined) return;
    this.#level = level;
    this.#check(inner);
    if (level.clause !== "where") return;
    level.filtered ||= inner.filtered;
    level.filteredByValue ||= inner.filteredByValue;
    level.emptySubquery ||= inner.emptySubquery || (inner.verb !== "" && inner.droppedCondition && !inner.filtered);
    level.droppedCondition ||= inner.verb === "" && inner.droppedCondition;
  }

  /** The operator stands outside the text that dropped out, so its author counted on that text being there. */
  #refuseWiderWrite(): void {
    const verb = [...this.#outer, this.#level].find(
      (level) => level.verb === "update" || level.verb === "delete",
    )?.verb;
    if (verb === undefined || this.#allowEmptyWhere) return;
    throw new ParameterError(
      `a condition of this ${verb} dropped out and left its "${this.#last()}" behind; if the condition is optional, move that word inside it`,
    );
  }

  #check(level: Level): void {
    if (level.verb === "update" && level.droppedAssignment && !level.assigns) {
      throw new ParameterError("every assignment of this update dropped out, so it has nothing to set");
    }
    if (this.#allowEmptyWhere || (level.verb !== "update" && level.verb !== "delete")) return;
    if ((level.droppedCondition && !level.filtered) || (level.emptySubquery && !level.filteredByValue)) {
      throw new ParameterError(
        `every condition of this ${level.verb} dropped out, so it would reach all rows; if that is meant, use with({ allowEmptyWhere: true })`,
      );
    }
  }

  #keyword(word: string): void {
    const spaced = /\s$/.test(this.#output.at(-1)?.text.slice(-1) ?? "") || word === ",";
    this.#emit({ word, text: `${spaced ? "" : " "}${word} ` });
  }

  #instead(word: string): false {
    this.#keyword(word);
    return false;
  }

  #last(back = 0): string {
    return this.#output[this.#places.at(-1 - back) ?? -1]?.word ?? "";
  }

  #removeLast(): void {
    this.#output[this.#places.pop() as number] = { word: "", text: " " };
  }
}

function newLevel(clause: string): Level {
  return {
    verb: "",
    clause,
    gap: undefined,
    staysInJoin: false,
    droppedCondition: false,
    droppedAssignment: false,
    assigns: false,
    filtered: false,
    filteredByValue: false,
    emptySubquery: false,
  };
}

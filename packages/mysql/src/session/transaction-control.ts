import {
  type BeginOptions,
  ConcurrencyError,
  IllegalTransactionStateError,
  type Isolation,
  type TransactionState,
  UnexpectedRollbackError,
} from "@quern/core";
import type { Link } from "../client/link.ts";
import { errorNumber } from "../client/translate-error.ts";
import type { StatementFacts } from "../language/statement-facts.ts";
import { Autocommit } from "./autocommit.ts";

const DEADLOCK = 1213;
const ROLLED_BACK = "the server rolled the whole transaction back when a statement in it failed";
// MySQL has only the first, and MariaDB before 11.1 only the second.
const SHOW_ISOLATION = "show session variables where variable_name in ('transaction_isolation', 'tx_isolation')";
const SHOW_COMMITTERS =
  "show session status where variable_name regexp " +
  "'^Com_(commit|begin|alter_|create_|drop_|rename_|truncate|lock_tables|grant|revoke|flush|analyze|optimize|repair|check$)'" +
  " and variable_name not like '%temporary%'";

/** Begins and ends a session's transactions, and keeps track of those that the server ends unasked. */
export class TransactionControl {
  /** The session has a setting or an unknown transaction that must not reach the next borrower. */
  tainted = false;
  readonly #link: Link;
  readonly #autocommit: Autocommit;
  /** `begin` opened the transaction, and no statement of the user's. */
  #managed = false;
  /** It has begun with autocommit off, so the server opens it with the first statement that touches a table. */
  #unopened = false;
  #rolledBack = false;
  #unknown = false;

  constructor(link: Link, keepsState: boolean) {
    this.#link = link;
    this.#autocommit = new Autocommit(link, keepsState);
  }

  get state(): TransactionState {
    if (this.#unknown) return "unknown";
    if (this.#rolledBack) return "rolledBack";
    return this.#open ? "open" : "none";
  }

  get #open(): boolean {
    return this.#unopened || this.#link.inTransaction;
  }

  /** Whether a plain query or write can be sent without `watch`, if its outcome is noted. */
  get ready(): boolean {
    return !this.#rolledBack && (this.#managed || !this.#autocommit.suspended);
  }

  /** Runs a user's statement, after which `state` is true. */
  async watch<T>(facts: StatementFacts, work: () => Promise<T>): Promise<T> {
    this.#refuseIfRolledBack();
    if (this.#managed && facts.commits) throw implicitCommit();
    if (!this.#managed && this.#autocommit.suspended) await this.#autocommit.resume();
    if (this.#unopened && !facts.reusable) await this.#start();
    const marked = this.#managed && facts.opaque;
    const committers = marked ? await this.#countCommitters() : undefined;
    if (marked) await this.#link.query("savepoint quern_mark");
    try {
      return await work();
    } catch (error) {
      await this.noteFailure(facts, error, committers);
      throw error;
    } finally {
      if (marked && this.#open) await this.#checkMark();
      // With autocommit off, what a procedure read after its own commit may still hold table locks.
      else if (marked && !this.#rolledBack) this.tainted ||= this.#autocommit.suspended;
      this.noteStatement();
    }
  }

  /** `committers` is their count before a procedure that ran in a managed transaction. It never rejects. */
  async noteFailure(facts: StatementFacts, error: unknown, committers?: number): Promise<void> {
    const marked = committers !== undefined;
    await this.#refresh(facts);
    if (errorNumber(error) === DEADLOCK) this.#unopened = false;
    // What ends the transaction under a plain statement is a rollback. A procedure may have committed.
    let undone = facts.reusable || error instanceof ConcurrencyError;
    if (marked && undone && !this.#open) undone = committers === (await this.#countCommitters().catch(() => -1));
    this.#unknown = marked && this.#link.broken;
    this.#rolledBack = this.#managed && !this.#open && undone;
  }

  /** Comes last after every statement of a user's, failed or not. */
  noteStatement(): void {
    if (!this.#managed) this.#autocommit.noteUse();
    this.#unopened &&= !this.#link.inTransaction;
    this.#managed &&= this.#open;
  }

  async begin({ isolation, readOnly }: BeginOptions): Promise<void> {
    if (this.state !== "none") throw new IllegalTransactionStateError("the connection is in a transaction");
    // Without `session`, the level holds for the next transaction only.
    if (isolation) await this.#link.query(`set transaction isolation level ${isolation.replace("_", " ")}`);
    try {
      if (isolation || readOnly || !this.#autocommit.worthSuspending()) await this.#start(readOnly);
      else {
        if (!this.#autocommit.suspended) await this.#autocommit.suspend();
        this.#unopened = true;
      }
    } catch (error) {
      this.tainted = true;
      throw error;
    }
    this.#managed = true;
  }

  async isolation(): Promise<Isolation> {
    return String((await this.#link.rows(SHOW_ISOLATION))[0]?.[1]).replace("-", "_") as Isolation;
  }

  async savepoint(name: string): Promise<void> {
    this.#refuseIfRolledBack();
    if (this.#unopened) await this.#start();
    await this.#link.query(`savepoint ${name}`);
  }

  async endSavepoint(name: string, keep: boolean): Promise<void> {
    this.#refuseIfRolledBack();
    if (!keep) await this.#link.query(`rollback to savepoint ${name}`);
    await this.#link.query(`release savepoint ${name}`);
  }

  async commit(): Promise<void> {
    try {
      if (this.#rolledBack) throw new UnexpectedRollbackError(ROLLED_BACK);
      this.#managed = this.#unopened = false;
      // Spelt out, since the server's `completion_type` can change what a bare commit does.
      await this.#link.query("commit and no chain no release");
    } catch (error) {
      await this.rollback().catch(() => this.#link.close());
      throw error;
    }
  }

  async rollback(): Promise<void> {
    this.#managed = this.#unopened = this.#rolledBack = false;
    await this.#link.query("rollback and no chain no release");
  }

  async #start(readOnly = false): Promise<void> {
    await this.#link.query(readOnly ? "start transaction read only" : "start transaction");
    this.#unopened = false;
  }

  #refuseIfRolledBack(): void {
    if (this.#rolledBack) throw new IllegalTransactionStateError(`${ROLLED_BACK}, so nothing more can run in it`);
  }

  /** An error carries no status flags, so this asks for them. */
  async #refresh({ reusable }: StatementFacts): Promise<void> {
    if (reusable && this.#link.autocommits && !this.#link.inTransaction) return;
    // A cancel that was meant for the statement can hit the first try.
    const ask = (): Promise<unknown> => this.#link.query("do 0");
    await ask()
      .catch(ask)
      .catch(() => this.#link.close());
  }

  /** How many statements that commit the session has run. A deadlock takes the mark with it, and only this tells. */
  async #countCommitters(): Promise<number> {
    return (await this.#link.rows(SHOW_COMMITTERS)).reduce((sum, [, count]) => sum + Number(count), 0);
  }

  /** If the mark is gone, the open transaction is not the one that `begin` opened, and nobody will commit it. */
  async #checkMark(): Promise<void> {
    try {
      await this.#link.query("release savepoint quern_mark");
    } catch {
      await this.rollback().catch(() => this.#link.close());
    }
  }
}

function implicitCommit(): Error {
  return new IllegalTransactionStateError(
    "MySQL would commit the open transaction before this statement, as it does for DDL, lock tables and begin; " +
      "it was not sent, so run it outside the transaction",
  );
}

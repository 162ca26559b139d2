import type { Scope } from "../expression/scope.ts";
import type { Node, Output } from "../statement/output.ts";
import { hasContent, Marker, Text } from "../statement/pieces.ts";

const OPEN = new Text("(");
const CLOSE = new Text(")");

/** A condition in parentheses. If `optional`, it drops out when it has values and all are null or absent. */
export function conditionNode(conjunction: Marker, body: Node, optional: boolean): Node {
  return {
    write(out: Output, scope: Scope): void {
      const { given, missing, optional: outer } = out;
      out.optional = optional;
      const pieces = out.capture(body, scope);
      out.optional = outer;
      if (!hasContent(pieces) || (optional && out.missing > missing && out.given === given)) {
        out.missing = missing;
        out.pieces.push(Marker.noCondition);
        return;
      }
      out.pieces.push(conjunction, OPEN);
      out.append(pieces);
      out.pieces.push(CLOSE);
    },
  };
}

export function assignmentNode(body: Node): Node {
  return {
    write(out: Output, scope: Scope): void {
      const pieces = out.capture(body, scope);
      out.append(hasContent(pieces) ? [Marker.set, ...pieces] : [Marker.noAssignment]);
    },
  };
}

export interface Branch {
  readonly test: (scope: Scope) => boolean;
  readonly body: Node;
}

/** The first branch whose test holds, or the marker of what dropped out. */
export function choiceNode(branches: readonly Branch[], otherwise: Marker): Node {
  return {
    write(out: Output, scope: Scope): void {
      const chosen = branches.find(({ test }) => test(scope));
      if (chosen === undefined) out.pieces.push(otherwise);
      else chosen.body.write(out, scope);
    },
  };
}

/** The marker for text that dropped out, judged from how it was written. */
export function markerForText(written: string): Marker {
  return /\bwhere\b|@\{\s*(?:if)?(?:and|or|in|macro)\b/i.test(written) ? Marker.noFilter : Marker.noText;
}

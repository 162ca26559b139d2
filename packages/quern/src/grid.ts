export * from "@quern/grid";

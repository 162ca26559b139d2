export * from "@quern/core/seam";

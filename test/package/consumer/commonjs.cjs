require("./example.cjs")(require("quern"));

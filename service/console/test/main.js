// The browser tests. `cargo test` starts the services and runs this file.

import "./editing.js";
import "./stepping.js";
import "./analysis.js";
import "./replaying.js";
import "./watching.js";
import "./safety.js";
import "./access.js";

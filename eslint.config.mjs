import js from "@eslint/js";
import globals from "globals";

// The scripts of the first release are kept as they are. Any other script is checked.
const FIRST_RELEASE = `
  basin_axes basin_draw basin_input basin_picture basins block bokeh cells channel dragging draw_curves
  draw_paths formula keeper log_ticks paint patch player relief scene shelf sketch stage transfer
`.trim().split(/\s+/);

export default [
  { ignores: [".venv/", ...FIRST_RELEASE.map((name) => `fitapp/views/js/${name}.js`)] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, Bokeh: "readonly" } },
    rules: { eqeqeq: ["error", "smart"], "no-eval": "error", "no-new-func": "error", "no-var": "error", "prefer-const": "error" },
  },
];

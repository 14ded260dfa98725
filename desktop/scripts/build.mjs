// Builds dist/release and dist/devel.

import { need } from './needs.mjs';
import { buildTree } from './tree.mjs';

need('gettext');
await buildTree();
await buildTree({ devel: true });

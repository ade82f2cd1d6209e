// Writes tests/models: one sloping square, compressed by the real tools.
//
// Copy it to a scratch folder, and run there:
//   npm install gltfpack @gltf-transform/core @gltf-transform/extensions draco3dgltf ktx2-encoder
//   node make-test-models.mjs PROJECT/tests/models

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { Document, NodeIO } from "@gltf-transform/core";
import { ALL_EXTENSIONS, KHRDracoMeshCompression, KHRTextureBasisu } from "@gltf-transform/extensions";
import draco from "draco3dgltf";
import { encodeToKTX2 } from "ktx2-encoder";

const CELLS = 4;
const TEXELS = 8;

/** @returns {Document} A square of 40 m, whose height is a tenth of x. Its vertices are red in the west. */
function square() {
    const document = new Document();
    const buffer = document.createBuffer();
    const [positions, normals, uvs, colours, indices] = [[], [], [], [], []];
    for (let row = 0; row <= CELLS; row++) {
        for (let column = 0; column <= CELLS; column++) {
            positions.push(10 * column, column, 10 * row);
            normals.push(-0.0995, 0.995, 0);
            uvs.push(column / CELLS, row / CELLS);
            colours.push(column === 0 ? 255 : 0, 0, 0, 255);
            const first = row * (CELLS + 1) + column;
            if (row < CELLS && column < CELLS) {
                indices.push(first, first + CELLS + 1, first + 1, first + 1, first + CELLS + 1, first + CELLS + 2);
            }
        }
    }
    const accessor = (type, array) => document.createAccessor().setType(type).setArray(array).setBuffer(buffer);
    const primitive = document
        .createPrimitive()
        .setAttribute("POSITION", accessor("VEC3", new Float32Array(positions)))
        .setAttribute("NORMAL", accessor("VEC3", new Float32Array(normals)))
        .setAttribute("TEXCOORD_0", accessor("VEC2", new Float32Array(uvs)))
        .setAttribute("COLOR_0", accessor("VEC4", new Uint8Array(colours)).setNormalized(true))
        .setIndices(accessor("SCALAR", new Uint16Array(indices)))
        .setMaterial(document.createMaterial());
    document.createScene().addChild(document.createNode().setMesh(document.createMesh().addPrimitive(primitive)));
    return document;
}

/** @param {boolean} isUASTC @returns {Promise<Document>} The square with an orange KTX2 texture. */
async function withKtx2(isUASTC) {
    const data = new Uint8Array(4 * TEXELS * TEXELS).map((_, at) => [240, 128, 16, 255][at % 4]);
    const imageDecoder = async () => ({ data, width: TEXELS, height: TEXELS });
    const image = await encodeToKTX2(data, { isUASTC, needSupercompression: isUASTC, generateMipmap: false, imageDecoder });
    const document = square();
    document.createExtension(KHRTextureBasisu).setRequired(true);
    const texture = document.createTexture().setImage(image).setMimeType("image/ktx2");
    document.getRoot().listMaterials()[0].setBaseColorTexture(texture);
    return document;
}

const folder = process.argv[2];
const io = new NodeIO().registerExtensions(ALL_EXTENSIONS);
io.registerDependencies({ "draco3d.encoder": await draco.createEncoderModule() });

await io.write(join(folder, "ktx2-etc1s.glb"), await withKtx2(false));
await io.write(join(folder, "ktx2-uastc.glb"), await withKtx2(true));
const compressed = square();
compressed.createExtension(KHRDracoMeshCompression).setRequired(true);
await io.write(join(folder, "draco.glb"), compressed);
execFileSync("npx", ["gltfpack", "-cc", "-i", join(folder, "ktx2-etc1s.glb"), "-o", join(folder, "meshopt.glb")]);

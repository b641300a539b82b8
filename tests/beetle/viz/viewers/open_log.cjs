// Usage: node open_log.cjs LOG, with the packages of test_viewer_parser.py on NODE_PATH.
// Opens a log as the viewers do, by its index, and prints what they would know of each topic.
const fs = require("node:fs");
const path = require("node:path");
const { McapIndexedReader } = require("@mcap/core");
const zstd = require("@lichtblick/wasm-zstd");
const official = require("@foxglove/schemas/jsonschema");

// The package is one application, which exports no parser: take the two modules from its bundle.
function loadParser() {
  const assets = path.join(require.resolve("@foxglove/studio-base/package.json"), "../assets");
  const worker = fs.readdirSync(assets).find((name) => /^8790\..*\.js$/.test(name));
  const bundle = fs.readFileSync(path.join(assets, worker), "utf8");
  const modules = bundle.split(/;\/\/ CONCATENATED MODULE: |\/\/ EXTERNAL MODULE: /);
  const wanted = modules.filter((text) => /^\S+\/(parseJsonSchema|parseChannel)\.ts\n/.test(text));
  const source = `${wanted.map((text) => `// ${text}`).join("\n")}\nreturn parseChannel;`;
  return new Function("base64", source)(require("@protobufjs/base64"));  // which they import
}

// Each field's path and type, such as "entities[].cubes[].size.x": "float64".
function fields(datatypes, name, prefix = "") {
  const own = datatypes.get(name).definitions.filter((field) => !field.isConstant);
  return Object.assign({}, ...own.map((field) => {
    const key = prefix + field.name + (field.isArray ? "[]" : "");
    return field.isComplex ? fields(datatypes, field.type, `${key}.`) : { [key]: field.type };
  }));
}

async function main(file) {
  const parseChannel = loadParser();
  const parse = (schema) => parseChannel({ messageEncoding: "json", schema });
  await zstd.isLoaded;
  const data = fs.readFileSync(file);
  const reader = await McapIndexedReader.Initialize({
    readable: {
      size: async () => BigInt(data.length),
      read: async (offset, size) => data.subarray(Number(offset), Number(offset + size)),
    },
    decompressHandlers: { zstd: (packed, size) => zstd.decompress(packed, Number(size)) },
  });
  const topics = {};
  const decoders = new Map();
  for (const { id, topic, schemaId, messageEncoding } of reader.channelsById.values()) {
    const schema = reader.schemasById.get(schemaId);
    const found = (topics[topic] = { schema: schema.name, messages: 0 });
    try {
      const { datatypes, deserialize } = parseChannel({ messageEncoding, schema });
      found.fields = fields(datatypes, schema.name);
      decoders.set(id, (bytes) => (deserialize(bytes), found.messages++));
    } catch (error) {
      found.problem = error.message;
    }
    if (schema.name.startsWith("foxglove.")) {
      found.official = official[schema.name.split(".")[1]];
      const theirs = parse({ ...schema, data: Buffer.from(JSON.stringify(found.official)) });
      found.officialFields = fields(theirs.datatypes, schema.name);
    }
  }
  for await (const message of reader.readMessages({ validateCrcs: true })) {
    decoders.get(message.channelId)?.(message.data);
  }
  console.log(JSON.stringify(topics));
}

main(process.argv[2]);

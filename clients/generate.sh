#!/usr/bin/env bash
# Generates and compiles one client, with its calling program, in build/clients/LANGUAGE.
set -euo pipefail
cd "$(dirname "$0")/.."

language=${1:?Name a language: python, typescript or java}
tools=$PWD/.venv-clients/bin
out=build/clients/$language
jar=$(echo .venv-clients/lib/*/site-packages/openapi_generator_cli/openapi-generator.jar)
generate() { java -XX:TieredStopAtLevel=1 -Dlog.level=warn -jar "$jar" generate --input-spec openapi/openapi-3.0.json "$@"; }

rm -rf "$out"
mkdir -p "$out"
case $language in
python)
    PATH=$tools:$PATH openapi-python-client generate --path openapi/openapi.json --meta none --output-path "$out/sojourn_client"
    ;;
typescript)
    generate --generator-name typescript-fetch --output "$out/sojourn"
    cp clients/typescript/call.ts "$out"
    clients/node_modules/.bin/tsc --strict --target es2022 --module node16 \
        --typeRoots clients/node_modules/@types --types node --skipLibCheck "$out/call.ts"
    ;;
java)
    generate --generator-name java --library native --output "$out" --global-property apis,models,supportingFiles,apiTests=false,modelTests=false \
        --additional-properties openApiNullable=false,useSingleRequestParameter=true --model-name-mappings System=RepairableSystem
    # The generator's jar holds Jackson, so nothing is fetched to compile the client.
    find "$out/src/main" clients/java -name '*.java' -exec javac -proc:none -encoding UTF-8 -cp "$jar" -d "$out/classes" {} +
    ;;
*)
    echo "There is no client for $language." >&2
    exit 2
    ;;
esac

#!/usr/bin/env bash
# Generates and compiles one client, with its calling program, in build/clients/LANGUAGE.
set -euo pipefail
cd "$(dirname "$0")/.."

language=${1:?Name a language: python, typescript, java or csharp}
tools=$PWD/.venv-clients/bin
out=build/clients/$language
jar=$(echo .venv-clients/lib/*/site-packages/openapi_generator_cli/openapi-generator.jar)
spec=openapi/openapi-3.0.json
generate() { java -XX:TieredStopAtLevel=1 -Dlog.level=warn -jar "$jar" generate --input-spec "$spec" "$@"; }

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
csharp)
    spec=openapi/openapi-dotnet.json
    generate --generator-name csharp --library httpclient --output "$out" --global-property apis,models,supportingFiles,apiTests=false,modelTests=false \
        --additional-properties packageName=Sojourn,targetFramework=net47,useOneOfDiscriminatorLookup=true
    # With Debian's Mono and Json.NET, so nothing is fetched. With the .NET SDK, build src/Sojourn/Sojourn.csproj instead.
    cp /usr/lib/cli/Newtonsoft.Json-5.0/Newtonsoft.Json.dll "$out"
    mcs -langversion:latest -warn:0 -out:"$out/Call.exe" -recurse:"$out/src/*.cs" clients/csharp/*.cs \
        -r:"$out/Newtonsoft.Json.dll",System.Net.Http,System.Runtime.Serialization,System.ComponentModel.DataAnnotations,System.Web
    ;;
*)
    echo "There is no client for $language." >&2
    exit 2
    ;;
esac

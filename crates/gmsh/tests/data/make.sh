#!/bin/sh
# Makes the meshes in this folder from plate.geo. They were made with Gmsh 4.8.4.
set -e
cd "$(dirname "$0")"
mesh() {
    name=$1
    shift
    gmsh -2 -v 1 plate.geo -o "$name.msh" "$@"
}
for format in 22 41; do
    mesh "text$format" -format "msh$format"
    mesh "binary$format" -format "msh$format" -bin
    mesh "all$format" -format "msh$format" -save_all
    mesh "parametric$format" -format "msh$format" -save_parametric
    mesh "parametric_binary$format" -format "msh$format" -save_parametric -bin
    mesh "partitioned$format" -format "msh$format" -part 2 -part_ghosts
done
mesh partitioned_binary41 -format msh41 -part 2 -part_ghosts -bin -save_all
mesh order2 -format msh41 -order 2
mesh quadrangles -format msh22 -order 2 -bin -string "Mesh.RecombineAll = 1;"

// A channel with a round obstacle. Mesh it with: gmsh -2 channel.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
Disk(2) = {0.6, 0.5, 0, 0.2};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Physical Surface("fluid") = {3};
Mesh.MeshSizeMax = 0.1;

// A 2 x 1 x 1 block.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 1};
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
